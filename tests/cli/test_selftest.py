import pytest

from sap4jax.cli import closed_forms
from sap4jax.cli.closed_forms import Comparison


def test_a_wrong_value_or_gradient_fails_and_stops_no_other_check(command, monkeypatch):
    checks = {
        "crash": Comparison(lambda e: 1 / 0, lambda e: e),
        "value": Comparison(lambda e: 1.00001 * e, lambda e: e, gradient=False),
        "slope": Comparison(lambda e: 2 * e - 3, lambda e: e),  # equal at a modulus of 3
        "not a number": Comparison(lambda e: e * float("nan"), lambda e: e),
        "sound": Comparison(lambda e: e * e, lambda e: e**2, designs=3),
    }
    monkeypatch.setattr(closed_forms, "comparisons", lambda: checks)
    done = command("selftest")
    assert done.status == 1 and "FAILED: 4 of 5 checks" in done.out
    assert "ZeroDivisionError" in done.out and done.out.count("  ok\n") == 1


@pytest.mark.slow
def test_right_answers_pass(command, monkeypatch):
    """Only the statics, since all would take a minute or two."""
    first = dict(list(closed_forms.comparisons().items())[:2])
    monkeypatch.setattr(closed_forms, "comparisons", lambda: first)
    done = command("selftest")
    assert (done.status, done.err) == (0, "") and "PASSED" in done.out
