"""The manual's examples run, its links lead somewhere, and it names the whole API."""

import re
from pathlib import Path

import pytest

import sap4jax as sx

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def case(page):
    """Most pages compile several analyses, which is slow."""
    quick = page.stem == "api"
    return pytest.param(page, id=page.stem, marks=() if quick else pytest.mark.slow)


@pytest.mark.parametrize("page", [case(page) for page in PAGES if examples(page)])
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for code in examples(page):
        exec(compile(code, str(page), "exec"), namespace)


def test_links_lead_somewhere():
    broken = [
        f"{page.name}: {target}"
        for page in PAGES
        for target in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text("utf-8"))
        if not (page.parent / target).exists()
    ]
    assert not broken


@pytest.mark.parametrize("module", [sx, sx.extend], ids=lambda module: module.__name__)
def test_every_public_name_loads_and_is_in_the_reference(module):
    pages = "".join(page.read_text("utf-8") for page in PAGES if page.parent.name == "reference")
    described = {*re.findall(rf"^::: {module.__name__}\.(\w+)", pages, re.MULTILINE)}
    described |= {*re.findall(r"^\| `(\w+)` \|", pages, re.MULTILINE)}
    assert all(getattr(module, name) is not None for name in module.__all__)
    assert {*module.__all__} - described - {"extend"} == set()


def test_every_public_name_is_in_the_overview():
    overview = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in sx.__all__ if f"`{name}`" not in overview] == []


def test_every_element_has_a_node_diagram_and_is_offered_to_a_new_user():
    things = {name: getattr(sx, name) for name in sx.__all__}
    elements = [name for name, x in things.items() if sx.extend.ElementGroup in bases(x)]
    assert len(elements) >= 9
    for name in elements:
        assert "```text" in things[name].__doc__
        assert f"`{name}`" in (ROOT / "docs" / "elements" / "index.md").read_text("utf-8")


def bases(thing):
    return getattr(thing, "__mro__", ())
