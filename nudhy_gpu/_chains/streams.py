"""All that tells the stream versions of the lock-step `shuffle` apart. They share their kernels."""

from dataclasses import dataclass

_ITEMS_WANTED, _LARGEST_ITEM = 128, 1024


@dataclass(frozen=True)
class StreamRules:
    """Today's, by default."""

    shuffles_variants: bool = True  # of rows that nearly all repeat one
    has_graph_chain: bool = True
    has_compound_moves: bool = True  # in the weighted sweep, with a penalty for each stratum
    follows_unnumbered_rows: bool = True  # in calibration
    cuts_few_trades_finely: bool = True  # so that a GPU has more than one item of them
    smallest_item: int = 128  # of the work that has a random stream of its own: slots or steps
    longest_shuffled: int = 2**13  # a longer run is first dealt into buckets

    def item_size(self, total: int) -> int:
        """Large items spare a CPU the opening of streams, but a GPU needs many."""
        return min(max(total // _ITEMS_WANTED, self.smallest_item), _LARGEST_ITEM)


CURRENT = StreamRules()
