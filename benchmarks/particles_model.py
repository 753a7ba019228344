"""The first example under the `particles` package, vectorised over particles. Run by rival.py in its own environment.

It is the same algorithm: the conditional proposal, plain targets, 14 levels, multinomial resampling at each, N = 100.
Prints the draws of mu and the seconds that they took, as JSON.
"""

import json
import sys
import time

import numpy as np
import particles
from particles import distributions, mcmc
from scipy.special import gammaln

COUNTS, LEVELS = np.array([10, 5, 9, 5]), 14
TYPES, GENES = len(COUNTS), COUNTS.sum()
LINEAGES = GENES - np.round(np.arange(1, LEVELS + 1) * (GENES - 1) / LEVELS)
rng = np.random.default_rng(1)


def pick(weights: np.ndarray) -> np.ndarray:
    cumulative = weights.cumsum(axis=1)
    return (cumulative < rng.random((len(weights), 1)) * cumulative[:, -1:]).sum(axis=1)


class Coalescent(particles.FeynmanKac):
    """A particle is its counts, and in the last column the log weight of its latest stage."""

    def __init__(self, ssm: float, data: None) -> None:
        super().__init__(T=LEVELS)
        self.mu = ssm

    def M0(self, N: int) -> np.ndarray:
        particle = self.M(0, np.tile([*COUNTS, 0.0], (N, 1)))
        particle[:, -1] += gammaln(COUNTS + 1).sum() - gammaln(GENES + 1) - np.log(TYPES)
        return particle

    def M(self, t: int, xp: np.ndarray) -> np.ndarray:
        counts, weights, fresh = xp[:, :-1].copy(), np.ones(len(xp)), self.mu / TYPES
        lineages, active = counts.sum(axis=1), np.arange(len(xp))
        while len(active):
            kind = pick(counts[active])
            alike, n = counts[active, kind], lineages[active]
            counts[active, kind] -= 1
            weights[active] *= (alike - 1 + fresh) / (n - 1 + self.mu) * n / alike
            mutates = rng.random(len(active)) * (alike - 1 + fresh) < fresh
            mutants, n = active[mutates], n[mutates]
            parent = pick(counts[mutants] + fresh)
            others = counts[mutants, parent]
            weights[mutants] *= (n - 1 + self.mu) / (others + fresh) * (others + 1) / n
            counts[mutants, parent] += 1
            lineages[active] -= ~mutates
            active = active[lineages[active] > LINEAGES[t]]
        return np.column_stack([counts, np.log(weights)])

    def logG(self, t: int, xp: np.ndarray, x: np.ndarray) -> np.ndarray:
        return x[:, -1]


class LogOfUniform(distributions.ProbDist):
    """The law of log mu when mu is uniform on [0, 1.5]."""

    def logpdf(self, x: np.ndarray) -> np.ndarray:
        return np.where(x < np.log(1.5), x, -np.inf)

    def rvs(self, size: int | None = None) -> np.ndarray:
        return np.log(rng.uniform(0.5, 1.5, size))


def sample(iterations: int) -> np.ndarray:
    chain = mcmc.PMMH(
        niter=iterations,
        ssm_cls=lambda log_mu: np.exp(log_mu),
        fk_cls=Coalescent,
        prior=distributions.StructDist({"log_mu": LogOfUniform()}),
        Nx=100,
        smc_options={"resampling": "multinomial", "ESSrmin": 1.01},
        adaptive=False,
        rw_cov=np.array([[0.4**2]]),
    )
    chain.run()
    return np.exp(chain.chain.theta["log_mu"])


if __name__ == "__main__":
    np.random.seed(1)
    sample(20)  # compiles the package's resampling
    began = time.perf_counter()
    draws = sample(int(sys.argv[1]))
    print(json.dumps({"seconds": time.perf_counter() - began, "draws": draws.tolist()}))
