"""All that tells the stream versions of the lock-step `shuffle` apart. They share their kernels."""

from dataclasses import dataclass


@dataclass(frozen=True)
class StreamRules:
    """Today's, by default."""

    shuffles_variants: bool = True  # of rows that nearly all repeat one
    has_graph_chain: bool = True
    has_compound_moves: bool = True  # in the weighted sweep, with a penalty for each stratum
    follows_unnumbered_rows: bool = True  # in calibration


CURRENT = StreamRules()
_VERSION_2 = StreamRules(
    shuffles_variants=False,
    has_graph_chain=False,
    has_compound_moves=False,
    follows_unnumbered_rows=False,
)


def rules_of(stream_version: int) -> StreamRules:
    return CURRENT if stream_version > 2 else _VERSION_2
