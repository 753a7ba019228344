"""One locus as the kernels see it, and the moves that every proposal makes on its states."""

import math
from typing import NamedTuple

import numpy as np

from stopwise.native.jit import inline
from stopwise.native.records import FloatCube, Floats, FloatTable, Ints, IntTable
from stopwise.processes.protocol import BELOW_ONE, Stream, Swarm

MERGED = -1
MUTATIONS, MIGRATIONS, ANCESTOR = range(3)


class Locus(NamedTuple):
    groups: int
    types: int  # d
    columns: int  # types with a place in the state, which interchangeable unseen ones needn't have
    span: int
    sample: Floats  # the starting state
    log_start: float
    inverse_sizes: Floats
    rate_index: IntTable  # where G[a, b] stands in θ; -1 on the diagonal
    matrix_index: int  # where R starts in θ; -1 if it is known
    type_numbers: Floats  # of the columns, counting from 1
    shared_rate: bool
    parent_independent: bool
    removes_mutants: bool
    plain: bool
    keeps_paths: bool
    # Set from θ by `start`, where they depend on it.
    rates: FloatTable
    leaving: Floats  # mu + G[a]
    nu: Floats
    matrix: FloatTable
    parents: IntTable  # row i: how many types can mutate into i, and then those types
    # Scratch.
    inverse: FloatTable
    off_diagonal: FloatTable
    surplus: Floats
    pi: Floats
    chances: Floats
    cell_chances: Floats
    partial: Floats
    cells: IntTable
    mixed: FloatTable
    odds: Floats
    smoothers: FloatCube
    smoother_keys: Ints


@inline
def cell(groups: int, group: int, kind: int) -> np.uint64:
    """Where n[group, kind] stands in a state. (A type is called `kind` throughout, `type` being taken.)"""
    return np.uint64(groups * (kind + 1) + group)


@inline
def change(state: Floats, groups: int, group: int, kind: int, lineages: float) -> None:
    state[np.uint64(group)] += lineages
    state[cell(groups, group, kind)] += lineages


@inline
def event_rate(locus: Locus, state: Floats, group: int) -> float:
    """c[a]: twice the rate of events per lineage of a group."""
    a = np.uint64(group)
    return (state[a] - 1) * locus.inverse_sizes[a] + locus.leaving[a]


@inline
def choose(cumulative: Floats, count: int, uniform: float) -> tuple[int, float]:
    """Pick among `count` running totals. Also returns how far into the chosen one the draw fell.

    It counts rather than searches: with no branch to mispredict, the processor overlaps several particles.
    """
    point, chosen, before = uniform * BELOW_ONE * cumulative[np.uint64(count - 1)], 0, 0.0
    for option in range(count - 1):
        passed = point >= cumulative[option]
        chosen += passed
        before = max(before, passed * cumulative[option])
    return chosen, point - before


@inline
def pick_lineage(locus: Locus, state: Floats, groups: int, columns: int, uniform: float) -> tuple[int, int, float]:
    """A group with chance n[a] c[a] / D and one of its lineages: its group and type, and what is left of the draw."""
    if groups == 1:
        group, position = 0, uniform * state[0]
    else:
        total = 0.0
        for a in range(groups):
            total += state[a] * event_rate(locus, state, a)
            locus.chances[a] = total
        group, within = choose(locus.chances, groups, uniform)
        position = within / event_rate(locus, state, group)
    position = min(position, state[np.uint64(group)] * BELOW_ONE)
    kind, lineages = 0, 0.0
    for column in range(columns - 1):
        lineages += state[cell(groups, group, column)]
        kind += position >= lineages
    return group, kind, position - np.floor(position)


@inline
def plain_ratio(state: Floats, groups: int, group: int, kind: int) -> float:
    """What the plain target h is multiplied by when one lineage joins a cell."""
    return (state[cell(groups, group, kind)] + 1) / (state[np.uint64(group)] + 1)


@inline
def settle(
    locus: Locus, swarm: Swarm, k: int, groups: int, source: tuple[int, int], target: tuple[int, int], weight: float
) -> None:
    """End a step: the lineage taken from `source` goes to `target`, (group, type), unless that group is MERGED."""
    state, stays = swarm.states[k], target[0] != MERGED
    group = max(target[0], 0)
    if locus.plain:
        # The target changes by a ratio per event, so it needs no look at the whole state at a level.
        joined = max(plain_ratio(state, groups, group, target[1]), 1.0 - stays)
        weight *= joined / plain_ratio(state, groups, source[0], source[1])
    change(state, groups, group, target[1], stays)
    swarm.heights[k] += 1 - stays
    if swarm.heights[k] == locus.span:
        weight *= _stop(locus, swarm, k)
    swarm.weights[k] *= weight
    if locus.keeps_paths:
        cells = groups * locus.columns
        swarm.marks[k] = (source[1] * groups + source[0]) * (cells + 1) + stays * (target[1] * groups + group + 1)
        swarm.tallies[k, MUTATIONS if group == source[0] else MIGRATIONS] += stays


@inline
def _stop(locus: Locus, swarm: Swarm, k: int) -> float:
    """The weight nu of the last lineage."""
    at = locus.groups
    while swarm.states[k, at] == 0:
        at += 1
    kind = at // locus.groups - 1
    if locus.keeps_paths:
        swarm.tallies[k, ANCESTOR] = locus.type_numbers[kind]
    return locus.nu[kind]


@inline
def place_sample(locus: Locus, swarm: Swarm, first: int, last: int) -> float:
    """Start the particles at the sample, and return the log of their first weight."""
    swarm.used[0] = len(locus.sample)
    for k in range(first, last):
        for at in range(len(locus.sample)):
            swarm.states[k, at] = locus.sample[at]
        if locus.span == 0:
            _stop(locus, swarm, k)
    return math.log(_stop(locus, swarm, first)) if locus.span == 0 else locus.log_start


@inline
def draw_uniforms(swarm: Swarm, stream: Stream, first: int, last: int) -> None:
    """One draw per step, made ahead of the steps: its 53 bits serve for the lineage and then for the event."""
    for slot in range(first, last):
        swarm.uniforms[np.uint64(slot)] = stream.rng.random()
