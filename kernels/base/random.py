"""Counter-based random streams: Philox4x32-10 seeds a xoshiro128++ for each work item.

A stream is four uint32 words. It is passed in and handed back, so that it stays in registers.
"""

from typing import NamedTuple

from .primitives import Array, Int, i64, portable, u32, u64
from .vectors import Lanes, like, splat, wide_product, width_of, with_lane, wrap32

Stream = tuple[Int, Int, Int, Int]
PASS_SHIFT = 48


class Key(NamedTuple):
    """All that the streams of one launch depend on, apart from the chain and the item."""

    seed: Int
    # The number of the first chain, or of the first word of 32 chains. From bit PASS_SHIFT on it
    # has the number of the pass, so that no two passes share a counter.
    origin: Int
    sweep: Int  # or, for the paper's chains, the step at which the launch starts


@portable
def philox(counter: Stream, key0: Int, key1: Int) -> Stream:
    """Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), of words or of vectors."""
    c0, c1, c2, c3 = counter
    for number in range(10):
        left_high, left_low = wide_product(c0, 0xD2511F53)
        right_high, right_low = wide_product(c2, 0xCD9E8D57)
        c0 = wrap32(right_high ^ c1 ^ like(c1, i64(key0) + number * 0x9E3779B9))
        c2 = wrap32(left_high ^ c3 ^ like(c3, i64(key1) + number * 0xBB67AE85))
        c1, c3 = right_low, left_low
    return c0, c1, c2, c3


@portable
def _stream_at(key: Key, low: Lanes, high: Lanes, item: Int) -> Stream:
    counter = (low, high, like(low, key.sweep), like(low, item))
    s0, s1, s2, s3 = philox(counter, key.seed, key.seed >> 32)
    return wrap32(s0 | like(s0, 1)), s1, s2, s3  # xoshiro never leaves the all-zero state


@portable
def open_stream(key: Key, chain: Int, item: Int) -> Stream:
    number = key.origin + chain
    return _stream_at(key, u32(number), u32(number >> 32), item)


@portable
def open_lane_streams(key: Key, cells: Array, vector: Int, item: Int) -> Stream:
    """A stream in each lane, for cells whose lanes are words of 32 chains."""
    low = high = wrap32(splat(cells, 0))
    for lane in range(width_of(cells)):
        word = key.origin + vector * width_of(cells) + lane
        low, high = with_lane(low, lane, word), with_lane(high, lane, word >> 32)
    return _stream_at(key, low, high, item)


@portable
def open_schedule(key: Key, item: Int) -> Stream:
    """The stream that all chains and all seeds share. No chain has its counter."""
    return open_stream(Key(key.origin >> PASS_SHIFT, i64(-1), key.sweep), i64(0), item)


@portable
def next_word(stream: Stream) -> tuple[Int, Stream]:
    """32 random bits from xoshiro128++ (Blackman and Vigna, 2021)."""
    s0, s1, s2, s3 = stream
    total = wrap32(s0 + s3)
    word = wrap32(wrap32(wrap32(total << u32(7)) | wrap32(total >> u32(25))) + s0)
    shifted = wrap32(s1 << u32(9))
    s2 = wrap32(s2 ^ s0)
    s3 = wrap32(s3 ^ s1)
    rotated = wrap32(wrap32(s3 << u32(11)) | wrap32(s3 >> u32(21)))
    return word, (wrap32(s0 ^ s3), wrap32(s1 ^ s2), wrap32(s2 ^ shifted), rotated)


@portable
def below(stream: Stream, bound: Int) -> tuple[Int, Stream]:
    """An exactly uniform integer in [0, bound), for 0 < bound < 2**32, by Lemire's rejection."""
    word, stream = next_word(stream)
    product = u64(word) * u64(u32(bound))
    if u32(product) < u32(bound):
        surplus = u32(u32(-bound) % u32(bound))
        while u32(product) < surplus:
            word, stream = next_word(stream)
            product = u64(word) * u64(u32(bound))
    return i64(product >> u64(32)), stream


@portable
def below_wide(stream: Stream, bound: Int) -> tuple[Int, Stream]:
    """An exactly uniform integer in [0, bound), for 0 < bound < 2**62."""
    value = bound
    if bound >> 32 == 0:
        value, stream = below(stream, bound)
    while value >= bound:
        high, stream = below(stream, (bound >> 31) + 1)
        low, stream = next_word(stream)
        value = (high << 31) + (i64(low) >> 1)
    return value, stream


@portable
def resume_stream(saved: Array, place: Int, key: Key, chain: Int, item: Int) -> Stream:
    """The stream that an earlier launch saved, or at step 0 a new one for this chain and item."""
    at = 4 * place
    stream = (saved[at], saved[at + 1], saved[at + 2], saved[at + 3])
    if key.sweep == 0:
        stream = open_stream(key, chain, item)
    return stream


@portable
def save_stream(saved: Array, place: Int, stream: Stream) -> None:
    at = 4 * place
    saved[at], saved[at + 1], saved[at + 2], saved[at + 3] = stream
