"""Kernels that put together a side whose blocks were drawn apart."""

from ..base.primitives import Array, Int, portable, state_of, u32, u64
from ..shuffle.exact import VALUES_PER_ITEM


@portable
def place_piece(
    chain: Int, item: Int, packed: Array, names: Array, first_slot: Int, members: Array
) -> Int:
    """Kernel: one thread copies a few members of one chain's piece into that piece's run of the
    output. `names` turns the piece's node numbers into the hypergraph's."""
    first = item * VALUES_PER_ITEM
    for at in range(first, min(first + VALUES_PER_ITEM, packed.shape[1])):
        members[u64(chain), u64(first_slot + at)] = names[u64(packed[u64(chain), u64(at)])]
    return 0


@portable
def gather_members(chain: Int, item: Int, members: Array, order: Array, states: Array) -> Int:
    """Kernel: one thread takes a few members of one sample in a fixed order, into a state that is
    then packed again."""
    state, first = state_of(states, chain), item * VALUES_PER_ITEM
    for at in range(first, min(first + VALUES_PER_ITEM, order.shape[0])):
        state[u64(at)] = u32(members[u64(chain), u64(order[u64(at)])])
    return 0
