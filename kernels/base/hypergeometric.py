"""The hypergeometric law, by rejection.

The chance of a value, over that of the mode, is a product of *ratios* between neighbours, which
fall with the distance from the mode. So once the chance has fallen to a quarter, over some *width*,
it falls at least as fast over each further width. That staircase is the envelope.

Floats are only multiplied, divided, compared and rooted, which every processor rounds alike. No
product is added to anything, since a GPU would fuse the two.
"""

import math
from typing import NamedTuple

from .primitives import Float, Int, f64, highest_bit, i64, lowest_bit, portable, u64
from .random import Stream, below, next_word

_FEWEST_FOR_A_BOUND = 16  # in every cell; below this, a width is found step by step
_TWICE_LOG_4 = 2.7726  # rounded up
_SHORTEST_STRIDE = 4
_LOWEST_BIT = 2.0**-52


class Slope(NamedTuple):
    """The 2 x 2 table at the mode. Each step takes one from two cells, and gives it to the rest."""

    falling: Int
    also_falling: Int
    rising: Int
    also_rising: Int


@portable
def hypergeometric(stream: Stream, drawn: Int, marked: Int, total: Int) -> tuple[Int, Stream]:
    """How many of the drawn are marked. The total is below 2**31."""
    mode = (drawn + 1) * (marked + 1) // (total + 2)
    neither = total - marked - drawn + mode
    up = Slope(marked - mode, drawn - mode, mode, neither)
    down = Slope(mode, neither, marked - mode, drawn - mode)
    smallest = min(min(mode, neither), min(marked - mode, drawn - mode))
    if smallest >= _FEWEST_FOR_A_BOUND:
        above = under = _bounded_width(up, smallest)
    else:  # the first step upwards has the mode itself, and the first downwards does not
        above, under = _walked_width(up), min(_walked_width(down), min(mode, neither))
    while True:
        place, stream = below(stream, above + under)
        level, height, stream = _point_under_a_step(stream)
        is_up = i64(place < above)
        distance = place + level * above if is_up != 0 else place - above + 1 + level * under
        if _exceeds(up if is_up != 0 else down, distance, height):
            return mode + (2 * is_up - 1) * distance, stream


@portable
def _ratio(slope: Slope, step: Int) -> Float:
    losing = (slope.falling - step) * (slope.also_falling - step)
    return f64(losing) / f64((slope.rising + step + 1) * (slope.also_rising + step + 1))


@portable
def _walked_width(slope: Slope) -> Int:
    width, chance = i64(0), f64(1)
    while chance > 0.25:
        chance *= _ratio(slope, width)
        width += 1
    return width


@portable
def _bounded_width(slope: Slope, smallest: Int) -> Int:
    """A width for both ways. Over w steps the logarithm of the chance falls by at least
    w (w - 1) / 2 times the sum of 1 / (cell + w), and w stays below `most`."""
    most = 4 << (highest_bit(u64(smallest)) >> 1)
    curvature = 1.0 / f64(slope.falling + most) + 1.0 / f64(slope.also_falling + most)
    curvature += 1.0 / f64(slope.rising + most) + 1.0 / f64(slope.also_rising + most)
    return i64(math.sqrt(_TWICE_LOG_4 / curvature + 0.25) + 1.5)


@portable
def _point_under_a_step(stream: Stream) -> tuple[Int, Float, Stream]:
    """A step of the staircase, each a quarter as likely as the last, and a height below it."""
    high, stream = next_word(stream)
    low, stream = next_word(stream)
    height, level = f64(i64(high) << 20 | i64(low) >> 12) * _LOWEST_BIT, i64(0)
    zeros = lowest_bit(u64(i64(low) | 1 << 12)) >> 1  # pairs of zeros, among the other 12 bits
    while True:
        height, level = height / f64(1 << 2 * zeros), level + zeros
        if zeros < 6:
            return level, height, stream
        low, stream = next_word(stream)
        zeros = lowest_bit(u64(i64(low) | 1 << 12)) >> 1


@portable
def _power(base: Float, exponent: Int) -> Float:
    result = f64(1)
    while exponent != 0:
        result *= base if exponent & 1 != 0 else f64(1)
        base, exponent = base * base, exponent >> 1
    return result


@portable
def _exceeds(slope: Slope, distance: Int, height: Float) -> bool:
    """Whether the chance at this distance, over the mode's, is more than the height.

    The ratios of a stride lie between its first and the next one's first. Such bounds nearly always
    decide, and otherwise the strides are made shorter.
    """
    if distance > min(slope.falling, slope.also_falling):
        return False
    stride = distance >> 3
    while stride >= _SHORTEST_STRIDE:
        n_strides, inner = distance // stride, f64(1)
        for number in range(1, n_strides):
            inner *= _ratio(slope, number * stride)
        last, rest = _ratio(slope, n_strides * stride), distance - n_strides * stride
        if _power(inner * last, stride) * _power(_ratio(slope, distance), rest) > height:
            return True
        if _power(inner * _ratio(slope, i64(0)), stride) * _power(last, rest) <= height:
            return False
        stride >>= 3
    chance, step = f64(1), i64(0)
    while step < distance and chance > height:
        chance *= _ratio(slope, step)
        step += 1
    return chance > height
