"""Every public function explains its arguments and its result, and every example runs."""

import inspect
import re
import textwrap

import jax
import numpy as np
import pytest

import sap4jax as sx


def public():
    """Each public class and function, and each public method of those classes, by name."""
    for module in (sx, sx.extend):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing) or inspect.isclass(thing):
                yield name, thing
            if inspect.isclass(thing):
                members = (member for member in vars(thing) if not member.startswith("_"))
                methods = {member: getattr(thing, member) for member in members}
                yield from ((f"{name}.{m}", x) for m, x in methods.items() if inspect.isroutine(x))


def section(thing, heading):
    text = inspect.cleandoc(thing.__doc__ or "") + "\n"
    found = re.search(rf"^{heading}:\n((?:    .*\n|\n)+)", text, re.MULTILINE)
    return textwrap.dedent(found[1]) if found else ""


def examples(thing):
    return re.findall(r"^```python\n(.*?)^```", section(thing, "Example"), re.DOTALL | re.MULTILINE)


PUBLIC = dict(public())
FUNCTIONS = [name for name in PUBLIC if "." not in name and inspect.isfunction(PUBLIC[name])]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_gives_its_arguments_its_result_and_an_example(name):
    function = PUBLIC[name]
    signature = inspect.signature(function)
    described = re.findall(r"^\**(\w+):", section(function, "Args"), re.MULTILINE)
    assert sorted(described) == sorted(signature.parameters)
    assert section(function, "Returns") or signature.return_annotation is None
    assert examples(function)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::sap4jax.AnalysisWarning")
@pytest.mark.parametrize("name", [name for name in PUBLIC if examples(PUBLIC[name])])
def test_an_example_runs_as_it_is(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for code in examples(PUBLIC[name]):
        exec(compile(code, name, "exec"), {"__name__": "__main__", "jax": jax, "np": np, "sx": sx})
