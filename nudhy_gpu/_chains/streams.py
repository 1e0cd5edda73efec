"""What tells the stream versions apart, and how each chain numbers its random streams."""

from dataclasses import dataclass

_ITEMS_WANTED, _LARGEST_ITEM = 128, 1024


@dataclass(frozen=True)
class StreamRules:
    """How one stream version draws. The versions share their plans and kernels wherever they can.

    There are no defaults, so that a new rule must be stated for every old version.
    """

    shuffles: tuple[str, ...]  # the plans of `shuffle` by name; the first that fits is taken
    shuffles_near_repeats: bool
    has_compound_moves: bool  # in the penalised sweep, with a penalty for each stratum
    follows_unnumbered_lines: bool  # in calibration
    follows_unions: bool  # of both sides, in calibration under `disjoint`
    cuts_few_trades_finely: bool  # so that a GPU has more than one item of them
    smallest_item: int  # of the work that has a random stream of its own: slots or steps
    longest_shuffled: int  # a longer run is first dealt into buckets

    def item_size(self, total: int) -> int:
        """The work of one item. Large ones spare a CPU the opening of streams; a GPU needs many."""
        return min(max(total // _ITEMS_WANTED, self.smallest_item), _LARGEST_ITEM)


RULES = {
    1: StreamRules(
        shuffles=("scalar",),
        shuffles_near_repeats=False,
        has_compound_moves=False,
        follows_unnumbered_lines=False,
        follows_unions=False,
        cuts_few_trades_finely=False,
        smallest_item=1024,
        longest_shuffled=2**32,
    ),
    2: StreamRules(
        shuffles=("lock-step", "strata", "penalised"),
        shuffles_near_repeats=False,
        has_compound_moves=False,
        follows_unnumbered_lines=False,
        follows_unions=False,
        cuts_few_trades_finely=False,
        smallest_item=1024,
        longest_shuffled=2**32,
    ),
    3: StreamRules(
        shuffles=("lock-step", "strata", "graph", "penalised"),
        shuffles_near_repeats=True,
        has_compound_moves=True,
        follows_unnumbered_lines=True,
        follows_unions=False,
        cuts_few_trades_finely=True,
        smallest_item=128,
        longest_shuffled=2**13,
    ),
    4: StreamRules(
        shuffles=(
            "tables",
            "lock-step",
            "strata",
            "individuals in strata",
            "graph",
            "two planes",
            "typed lanes",
            "redrawn",
            "penalised",
        ),
        shuffles_near_repeats=True,
        has_compound_moves=True,
        follows_unnumbered_lines=True,
        follows_unions=True,
        cuts_few_trades_finely=True,
        smallest_item=128,
        longest_shuffled=2**13,
    ),
}

# A *pass* is one use of random numbers within a sweep. Its number goes into the key of its streams,
# so two moves of one chain are independent only if their numbers differ. These are all of them:
#
#   chain           passes
#   exact           for each axis and side, a stage for each piece of a run, or the BUCKET_STAGES
#   bit-sliced      for each side, stage 0 of axis 0; and for each axis, NEAR_REPEATS_STAGE
#   lists in lanes  for each axis and side, a stage for each launch; and NEAR_REPEATS_STAGE
#   two planes      those of the bit-sliced chain, whose trades count as side 0's
#   typed lanes     those of lists in lanes on side 0; and a stage for each launch of trades by type
#   guarded         those of typed lanes; and a stage for each launch that uses the guard
#   redrawn         those of the chain that it redraws, under a seed for each attempt
#   version 1       for each axis and side, EXCHANGE_STAGE and TRADE_STAGE
#   strata          those of each piece's chain, under a seed of its own
#   graphs          from 0 to 10, one for each round; and the stages from LINK_NUMBERING_PASS on
#   labels          those of the exact chain, on side 0 of axis 0
#   ReDi            QUOTAS_PASS and GROWTH_PASS
#   all others      ONLY_PASS
ONLY_PASS = 0
QUOTAS_PASS, GROWTH_PASS = 0, 1
LINK_NUMBERING_PASS = 2**8
EXCHANGE_STAGE, TRADE_STAGE = 0, 1
BUCKET_STAGES = (1, 2)  # dealing, and shuffling
NEAR_REPEATS_STAGE, FIRST_TYPED_STAGE, FIRST_GUARDED_STAGE = 1023, 1024, 2048


def pass_number(stage: int, axis: int = 0, side: int = 0) -> int:
    return stage << 2 | axis << 1 | side
