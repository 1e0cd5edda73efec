"""Stream version 2 of `shuffle`: today's chains, less what came later."""

from ..streams import CURRENT, StreamRules

_VERSION_2 = StreamRules(
    shuffles_variants=False,
    has_graph_chain=False,
    has_compound_moves=False,
    follows_unnumbered_rows=False,
    cuts_few_trades_finely=False,
    smallest_item=1024,
    longest_shuffled=2**32,
)


def rules_of(stream_version: int) -> StreamRules:
    return CURRENT if stream_version > 2 else _VERSION_2
