import numpy as np
import pytest

from nudhy_gpu._core.side import stable_order


@pytest.mark.parametrize("count", [0, 1, 255, 256, 1000])
@pytest.mark.parametrize("shift", [0, 30, 50, 51, 52, 53, 60])
def test_stable_order_keeps_ties_in_order_for_keys_of_any_width(count, shift):
    keys = np.random.default_rng(count).integers(8, size=count) << shift
    assert stable_order(keys).tolist() == sorted(range(count), key=keys.__getitem__)
