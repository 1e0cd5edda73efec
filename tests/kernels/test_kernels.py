import numba
import numpy as np
import pytest
from nudhy_gpu.kernels.base.bits import select_bit
from nudhy_gpu.kernels.base.primitives import cpu_inline, state_of
from nudhy_gpu.kernels.base.random import Key, below, below_wide, next_word, open_stream, philox
from nudhy_gpu.kernels.old_streams.trade import trade_lines
from nudhy_gpu.kernels.packing.pack import ChainLists
from nudhy_gpu.kernels.packing.transpose import transpose_bits
from nudhy_gpu.kernels.paper.metropolis import VALID_SWAPS
from scipy.stats import chisquare

import nudhy_gpu as nd
from cpu_reference.enumeration import count_valid_swaps
from nudhy_gpu._backends.cpu import CpuDevice
from nudhy_gpu._chains.paper.metropolis import MetropolisPlan
from nudhy_gpu._chains.plans import Bundle

from ..helpers import count_states, random_hypergraph, sides_of, terms

# Random123's known answers: counter, key, output.
PHILOX = [
    ("0 0 0 0", "0 0", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
    ("ffffffff " * 4, "ffffffff " * 2, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
    (
        "243f6a88 85a308d3 13198a2e 03707344",
        "a4093822 299f31d0",
        "d16cfe09 94fdcceb 5001e420 24126ea1",
    ),
]


def words(text):
    return tuple(np.uint32(int(word, 16)) for word in text.split())


def test_philox_known_answers():
    compiled = numba.njit(lambda counter, key: philox(counter, key[0], key[1]))
    for counter, key, output in PHILOX:
        assert compiled(words(counter), words(key)) == words(output)


def test_xoshiro_follows_its_definition():
    def rotated(word, by):
        return (word << by | word >> 32 - by) % 2**32

    step, state = numba.njit(lambda stream: next_word(stream)), [1, 2, 3, 4]
    for _ in range(100):
        word, stream = step(tuple(map(np.uint32, state)))
        assert word == (rotated((state[0] + state[3]) % 2**32, 7) + state[0]) % 2**32
        shifted = state[1] << 9 & 0xFFFFFFFF
        for target, source in [(2, 0), (3, 1), (1, 2), (0, 3)]:
            state[target] ^= state[source]
        state[2:] = state[2] ^ shifted, rotated(state[3], 11)
        assert list(stream) == state


@numba.njit
def draws(bound, count):
    stream, values = open_stream(Key(1, 2, 3), 0, 0), np.empty(count, np.int64)
    for k in range(count):
        values[k], stream = below(stream, bound) if bound < 2**32 else below_wide(stream, bound)
    return values


@pytest.mark.parametrize("bound", [3, 3 * 2**30, 3 * 2**31, 3 * 2**40 + 3])
def test_bounded_integers_are_unbiased(bound):
    """Without rejection, a bound of 3 * 2**30 gives one residue half of the time."""
    values = draws(bound, 30_000)
    assert values.min() >= 0 and values.max() < bound
    for thirds in (values % 3, values // (bound // 3)):
        assert chisquare(np.bincount(thirds, minlength=3)).pvalue > 1e-3


def test_select_bit():
    select = numba.njit(lambda word, rank: select_bit(word, rank))
    for word in [1, 2**63, 2**64 - 1, 0x8000F00D00000101]:
        positions = [bit for bit in range(64) if word >> bit & 1]
        assert [select(np.uint64(word), k) for k in range(len(positions))] == positions


@pytest.mark.parametrize("model", ["degs", "joint"])
@pytest.mark.parametrize("layout", ["bitset", "lists"])
@pytest.mark.parametrize(
    "shape", [(7, 14, 3, True), (12, 20, 3, True), (70, 75, 3, False), (8, 70, 5, False)]
)
def test_the_count_of_valid_swaps_matches_brute_force_after_every_step(model, layout, shape):
    hypergraph = random_hypergraph(*shape[:3], seed=5, directed=shape[3])
    chains = MetropolisPlan(terms(hypergraph, model), layout).start(Bundle(CpuDevice(), 1, 0, 1))
    members = [np.empty((1, len(hypergraph.members(s))), np.int32) for s in sides_of(hypergraph)]
    seen = set()
    for _ in range(40):
        chains.pack(members)
        (state,) = count_states(hypergraph, members)
        assert chains.states.counters[0, VALID_SWAPS] == count_valid_swaps(state, model)
        seen.add(state)
        chains.advance(1)
    assert len(seen) > 5


def test_a_trade_deals_each_column_with_the_exact_chance():
    """One column in 448. Deciding by a byte alone would favour the first columns by 75%."""
    states = np.zeros((200_000, 14), np.uint64)
    states[:, 7:] = 2**64 - 1
    states[:, [0, 7]] ^= np.uint64(1)
    CpuDevice().launch(
        trade_lines, (len(states), 1), 1, Key(1, 0, 0), states, np.array([[0, 1]], np.uint32), 7
    )
    won = np.unpackbits(np.ascontiguousarray(states[:, :7]).view(np.uint8), axis=1)
    assert (won.sum(axis=1) == 1).all() and chisquare(won.sum(axis=0)).pvalue > 1e-3


@pytest.mark.parametrize("shape", [(1, 1), (63, 65), (64, 64), (200, 129)], ids=str)
def test_transposing(shape):
    matrix = np.random.default_rng(0).random(shape) < 0.5
    source, expected = (
        nd.Hypergraph.from_incidence(each.T)._sides[0].bits(each.shape[1], in_tiles=True)[None]
        for each in (matrix, matrix.T)
    )
    target = np.full_like(expected, 5)
    CpuDevice().launch(transpose_bits, (1, source.size // 64), 1, source, target, *shape)
    assert np.array_equal(target, expected)


@cpu_inline
def lists_of(states, offsets, chain):
    return ChainLists(state_of(states, chain), offsets)


@cpu_inline
def store_last(chain, item, states, offsets):
    lists = lists_of(states, offsets, chain)
    lists.states[item] = state_of(states, chain).shape[0]
    return 0


def test_the_last_store_to_a_view_is_kept():
    """Numba drops it if `state_of` is an overload that it inlines."""
    states = np.zeros((2, 3), np.int64)
    CpuDevice().launch(store_last, (2, 3), 1, states, np.zeros(1, np.uint32))
    assert (states == 3).all()
