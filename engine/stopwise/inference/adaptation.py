"""Tunes the random walk's covariance at the ends of growing windows of warm-up.

It follows the draws' covariance, not an acceptance rate: noise in Z-hat lowers acceptance at any step, and chasing a
rate would shrink the step to nothing.
"""

from collections.abc import Sequence

import numpy as np

from stopwise.inference.priors import Prior
from stopwise.native.records import FloatTable

_SHORTEST_WINDOW = 20
_GROWTH = 1.4
_OPTIMAL_SCALE = 2.38
_LEAST_SHRINKAGE = 0.1


def window_ends(warmup: int) -> list[int]:
    ends = [warmup] if warmup >= _SHORTEST_WINDOW else []
    while ends and (earlier := min(int(ends[0] / _GROWTH), ends[0] - _SHORTEST_WINDOW)) >= _SHORTEST_WINDOW:
        ends.insert(0, earlier)
    return ends


def first_covariance(priors: Sequence[Prior]) -> FloatTable:
    spreads = np.array([np.ptp(np.log(prior.sampled_quantile([0.16, 0.84]))) / 2 for prior in priors])
    return np.diag((_OPTIMAL_SCALE * spreads.clip(1e-12, 0.4)) ** 2) / max(len(priors), 1)


def tuned_covariance(before: FloatTable, moments: FloatTable, moves: int) -> FloatTable:
    """Blend the last covariance with a window's, which counts for more the more often the chain moved."""
    size = len(before)
    means = moments[1:, 0] / moments[0, 0]
    lower = np.tril(moments[1:, 1:]) / moments[0, 0]
    observed = lower + np.tril(lower, -1).T - np.outer(means, means)
    values, vectors = np.linalg.eigh(observed)
    observed = (vectors * values.clip(0)) @ vectors.T
    # A walk in more dimensions needs more moves to show its spread, and many more to show its correlations.
    trust = moves / (moves + 10 * size**2)
    observed = trust * observed + (1 - trust) * np.diag(observed.diagonal())
    share = min(moves / (moves + 4 * size**1.5), 1 - _LEAST_SHRINKAGE)
    if moves < 0.05 * moments[0, 0] and moves < 3:
        return before / 3
    return share * _OPTIMAL_SCALE**2 / size * observed + (1 - share) * before
