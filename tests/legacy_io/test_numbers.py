import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from legacy_io.numbers import format_real, parse_integer, parse_real


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("", 0),
        ("1.5D3", 1500),
        ("1.5d+03", 1500),
        ("1.5+3", 1500),
        ("15-1", 1.5),
        ("30.E6", 3e7),
        ("0.15E 04", 1500),
        ("1.5Q0", 1.5),
        ("- .5", -0.5),
        ("+1 000", 1000),
    ],
)
def test_fortran_spellings(text, value):
    assert parse_real(text) == value


@pytest.mark.parametrize("text", ["nan", "inf", "1_0", "1.2.3", "E5", "1E", "-", "1E999", "\u0661"])
def test_what_is_not_a_number(text):
    assert parse_real(text) is None
    assert parse_integer(text) is None


def test_a_point_is_implied_only_when_none_is_typed():
    assert [parse_real(text, 4) for text in ("1000", "1000.", "1E3")] == [0.1, 1000, 0.1]


@pytest.mark.parametrize(
    ("value", "text"),
    [(1 / 3, ".333333333"), (2.1e8, "2.1E8"), (-2e-5 / 3, "-6.66667-6"), (0.0, "0.0")],
)
def test_the_most_digits_are_written(value, text):
    assert format_real(value, 10) == text


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.floats(1e-9, 1e9), st.sampled_from([1, -1]))
def test_ten_columns_keep_six_digits(size, sign):
    text = format_real(sign * size, 10)
    assert len(text) <= 10
    assert parse_real(text, 4) == pytest.approx(sign * size, rel=5e-6, abs=0)
