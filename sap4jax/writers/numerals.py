"""Numbers as text, a whole array at a time. Python would take seconds for a large model.

Text is an array of ASCII codes, with the characters of each number along its last axis.
"""

import functools
from fractions import Fraction

import numpy as np
from jaxtyping import Float, Int, UInt8

# Beyond these powers of ten, the exponent needs a third digit.
_MOST_EXPONENT = 98
_FOUR_DIGITS = (np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10 + ord("0")).astype(np.uint8)


def scientific(values: Float[np.ndarray, "*shape"], digits: int) -> UInt8[np.ndarray, "*shape n"]:
    """As "%E" writes them with up to 17 `digits`, aligned to the right in `digits + 7` places."""
    flat = values.ravel()
    sizes = np.abs(flat)
    usual = (sizes > 10.0**-_MOST_EXPONENT) & (sizes < 10.0**_MOST_EXPONENT)
    whole, exponents = _rounded(np.where(usual, sizes, 1.0), digits)
    text = np.empty((len(flat), digits + 7), np.uint8)
    text[:] = codes(f"  0.{'0' * (digits - 1)}E+00")
    text[:, 1] = np.where(flat < 0, ord("-"), ord(" "))
    figures = _figures(whole * usual, digits)
    text[:, 2], text[:, 4:-4] = figures[:, 0], figures[:, 1:]
    text[:, -3] = np.where(exponents < 0, ord("-"), ord("+"))
    text[:, -2:] = _figures(np.abs(exponents), 2)
    for index in np.flatnonzero(~usual & (flat != 0)):
        text[index] = codes(f"{flat[index]:{digits + 7}.{digits - 1}E}")
    return text.reshape(*values.shape, digits + 7)


def whole_numbers(values: Int[np.ndarray, " count"], width: int) -> UInt8[np.ndarray, "count n"]:
    """Numbers from 0 up, aligned to the right."""
    text = _figures(values.astype(np.int64), width)
    text[:, :-1][np.logical_and.accumulate(text[:, :-1] == ord("0"), axis=1)] = ord(" ")
    return text


def codes(text: str) -> UInt8[np.ndarray, " n"]:
    return np.frombuffer(text.encode("ascii"), np.uint8)


def _figures(numbers: np.ndarray, count: int) -> np.ndarray:
    """The last `count` digits of each number."""
    fours = np.empty((len(numbers), -(-count // 4)), np.uint32)
    for column in reversed(range(fours.shape[1])):
        higher = numbers // 10_000
        fours[:, column] = _FOUR_DIGITS.view(np.uint32).take(numbers - 10_000 * higher)
        numbers = higher
    return fours.view(np.uint8)[:, -count:]


def _rounded(sizes: np.ndarray, digits: int) -> tuple[np.ndarray, np.ndarray]:
    """The leading `digits` of each size as a whole number, and the power of ten of the first."""
    exponents = np.floor(np.log10(sizes)).astype(np.int64)
    nearest, lacking = _powers_of_ten().take(exponents, axis=1)
    exponents -= sizes - nearest < lacking  # the logarithm may have been rounded up
    whole = _nearest(sizes, digits - 1 - exponents)
    carried = np.flatnonzero(whole >= 10**digits)
    exponents[carried] += 1
    whole[carried] = _nearest(sizes[carried], digits - 1 - exponents[carried])
    return whole, exponents


def _nearest(sizes: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """The whole number nearest to each size times a power of ten.

    A float holds fewer than 17 digits, so Dekker's product finds what rounding has left out.
    """
    factors, remainders = _powers_of_ten().take(powers, axis=1)
    product, (a, b), (c, d) = sizes * factors, _halves(sizes), _halves(factors)
    rest = ((a * c - product) + a * d + b * c) + b * d + sizes * remainders
    near = np.rint(product)
    return np.asarray(near.astype(np.int64) + np.rint((product - near) + rest).astype(np.int64))


def _halves(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Veltkamp's split into two numbers of 26 bits, whose products are therefore exact."""
    spread = values * (2.0**27 + 1)
    leading = spread - (spread - values)
    return leading, values - leading


@functools.cache
def _powers_of_ten() -> Float[np.ndarray, "2 powers"]:
    """Each as the nearest float, and what that lacks. Negative powers count from the end."""
    exact = [Fraction(10) ** power for power in (*range(120), *range(-120, 0))]
    return np.array([(float(one), float(one - Fraction(float(one)))) for one in exact]).T.copy()
