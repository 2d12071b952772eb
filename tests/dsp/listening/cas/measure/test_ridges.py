import numpy as np
import pytest

from wheezewatch.dsp.listening.cas.measure import ridges

BIRTH_COST = 5.0


def step_costs():
    """From state x to state, of which the last is the rest between ridges."""
    costs = np.full((ridges.ROWS + 1, ridges.ROWS + 1), np.inf)
    for (step, row), cost in np.ndenumerate(ridges._GLIDE_COST):
        costs[[before for before in (row - step, row + step) if 0 <= before < ridges.ROWS], row] = cost
    costs[-1], costs[:, -1] = BIRTH_COST, 0.0
    return costs


@pytest.mark.parametrize("seed", range(5))
def test_the_kernel_finds_as_good_a_path_as_plain_viterbi(seed):
    gain = np.random.default_rng(seed).normal(-3.0, 2.2, (60, ridges.ROWS)).astype(np.float32)
    costs, gains = step_costs(), np.pad(gain, ((0, 0), (0, 1)))
    best = np.append(np.full(ridges.ROWS, -np.inf), 0.0)
    for column in gains:
        best = (best[:, None] - costs).max(axis=0) + column

    path = ridges._best_path(gain, np.ones_like(gain), BIRTH_COST)

    assert (path >= 0).any()
    assert (path < 0).any()
    total = gains[np.arange(len(path)), path].sum() - costs[np.append(-1, path[:-1]), path].sum()
    assert total == pytest.approx(best.max(), abs=1e-3)
