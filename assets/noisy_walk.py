"""A random walk reached 15 before it fell to -5. We know roughly how long it took, and ask for its drift."""

import math

import numpy as np
from numba import njit

import stopwise

TOP, FLOOR, NOISE = 15, -5, 4.0
POSITION, TIME = 0, 1


@njit
def step(state: np.ndarray, theta: np.ndarray, rng: np.random.Generator) -> float:
    state[POSITION] += 1 if rng.random() < theta[0] else -1
    state[TIME] += 1
    return 0.0 if state[POSITION] <= FLOOR else 1.0  # a path that falls is killed


@njit
def level(state: np.ndarray) -> float:
    return state[POSITION]


@njit
def density(state: np.ndarray, theta: np.ndarray, y: np.ndarray) -> float:
    """ξ(y | path): the first-passage time, seen with Gaussian noise."""
    return math.exp(-0.5 * ((y[0] - state[TIME]) / NOISE) ** 2) / (NOISE * math.sqrt(2 * math.pi))


walk = stopwise.OwnProcess(
    name="noisy-walk",
    priors={"up": "uniform(0.3, 0.9)"},
    start=[0, 0],
    step=step,
    level=level,
    top=TOP,
    density=density,
    observations=[45],
)
