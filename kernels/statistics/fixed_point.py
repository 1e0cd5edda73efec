"""Real numbers as multiples of 2 ** -56. Floats would round differently on a GPU, whose compiler
fuses multiplications with additions, and whose logarithm is its own."""

from typing import NamedTuple

from ..base.primitives import Array, Int, i64, portable, u64

POINT, _HALF = 56, 28
ONE = 1 << POINT
TABLE_BITS, N_TERMS = 8, 6


class Logarithms(NamedTuple):
    """The tables of `x_log2_x`."""

    reciprocals: Array  # of evenly spaced numbers from 1 to 2, rounded up
    negated_logs: Array  # of those reciprocals
    terms: Array  # 1 / (k ln 2), for k from 1


@portable
def times(x: Int, y: Int) -> Int:
    """The product of two numbers from 0 to 4."""
    low = (1 << _HALF) - 1
    middle = (x >> _HALF) * (y & low) + (x & low) * (y >> _HALF) + ((x & low) * (y & low) >> _HALF)
    return (x >> _HALF) * (y >> _HALF) + (middle >> _HALF)


@portable
def x_log2_x(x: Int, tables: Logarithms) -> Int:
    """x log2 x, for 0 < x <= 2. A reciprocal brings the mantissa so near 1 that a few terms do."""
    reciprocals, terms = tables.reciprocals, tables.terms
    top = i64(0)
    for level in range(6):
        top += (32 >> level) * i64(x >> (top + (32 >> level)) != 0)
    mantissa = (x << (POINT + 1 - top)) >> 1
    index = u64((mantissa - ONE) >> (POINT - TABLE_BITS))
    rest, series = max(times(mantissa, reciprocals[index]) - ONE, i64(0)), i64(0)
    for term in range(terms.shape[0]):
        series = times(rest, terms[terms.shape[0] - 1 - term] - series)
    return times(x, tables.negated_logs[index] + series) + x * (top - POINT)
