"""Draws a sample from the model: a genealogy backwards in time, and then types down it."""

import numpy as np
from scipy.linalg import expm

from stopwise.errors import InputError
from stopwise.native.records import Floats, FloatTable, Ints, IntTable
from stopwise.processes.coalescent.mutation import Mutation

_MOST_EVENTS = 500_000


def simulate_counts(
    genes: Ints, mutation: Mutation, mu: float, rates: FloatTable, sizes: Floats, rng: np.random.Generator
) -> IntTable:
    parents, times = _genealogy(genes, rates, sizes, rng)
    kinds = np.empty(len(times), np.int64)
    kinds[-1] = rng.choice(mutation.types, p=mutation.nu)
    for node in range(len(times) - 2, -1, -1):
        expected = mu / 2 * (times[parents[node]] - times[node])
        kinds[node] = _mutate(kinds[parents[node]], expected, mutation, rng)
    counts = np.zeros((len(genes), mutation.types), np.int64)
    np.add.at(counts, (np.repeat(np.arange(len(genes)), genes), kinds[: genes.sum()]), 1)
    return counts


def _mutate(kind: int, expected: float, mutation: Mutation, rng: np.random.Generator) -> int:
    """The type at the end of a branch with this expected number of mutations."""
    if mutation.matrix is None:
        return kind if rng.exponential() > expected else int(rng.choice(mutation.types, p=mutation.nu))
    if expected > 50:
        chances = expm(min(expected, 1e9) * (mutation.matrix - np.eye(mutation.types)))[kind].clip(0)
        return int(rng.choice(mutation.types, p=chances / chances.sum()))
    for _ in range(rng.poisson(expected)):
        kind = int(rng.choice(mutation.types, p=mutation.matrix[kind]))
    return kind


def _genealogy(genes: Ints, rates: FloatTable, sizes: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Each node's parent and age. The genes come first, and the root last."""
    nodes = int(genes.sum())
    parents, times = np.zeros(2 * nodes - 1, np.int64), np.zeros(2 * nodes - 1)
    lineages = [list(group) for group in np.split(np.arange(nodes), np.cumsum(genes)[:-1])]
    now, n = 0.0, genes.copy()
    for _ in range(_MOST_EVENTS):
        if nodes == len(times):
            return parents, times
        # Mergers stand on the diagonal, and moves off it.
        cumulative = np.cumsum(n[:, None] * rates / 2 + np.diag(n * (n - 1) / 2 / sizes))
        now += rng.exponential(1 / cumulative[-1])
        group, target = divmod(int(np.searchsorted(cumulative, rng.random() * cumulative[-1], "right")), len(n))
        lineage = lineages[group].pop(rng.integers(n[group]))
        n[group] -= 1
        if target == group:
            partner = rng.integers(n[group])
            parents[[lineage, lineages[group][partner]]] = nodes
            lineages[group][partner], times[nodes] = nodes, now
            nodes += 1
        else:
            lineages[target].append(lineage)
            n[target] += 1
    raise InputError(f"Simulating this sample takes over {_MOST_EVENTS:,} events. Lower G or the number of genes.")
