"""The conditional proposal when a mutant's type doesn't depend on its parent's."""

import numpy as np

from stopwise.native.jit import Kernel, inline
from stopwise.native.records import Floats, unpack
from stopwise.processes.coalescent.migration import factorise, solve
from stopwise.processes.coalescent.state import (
    MERGED,
    Locus,
    cell,
    change,
    choose,
    draw_uniforms,
    event_rate,
    pick_lineage,
    settle,
)
from stopwise.processes.protocol import Stream, Swarm


@inline
def conditionals(locus: Locus, state: Floats, groups: int, kind: int, mu: float) -> None:
    """Set locus.pi[a] to pi(kind; a, state) for every group. The state's totals must have been factorised."""
    fresh = mu * locus.nu[np.uint64(kind)]
    for a in range(groups):
        locus.odds[a] = state[cell(groups, a, kind)] * locus.inverse_sizes[a] + fresh
    solve(locus, groups, locus.odds, locus.pi)


@inline
def _vacant_column(swarm: Swarm, state: Floats, groups: int) -> int:
    """A column for a type that the state lacks. Under uniform mutation, any such type is as good as another."""
    columns = swarm.used[0] // groups - 1
    for kind in range(columns):
        lineages = 0.0
        for a in range(groups):
            lineages += state[cell(groups, a, kind)]
        if lineages == 0:
            return kind
    for k in range(len(swarm.states)):
        for a in range(groups):
            swarm.states[k, cell(groups, a, columns)] = 0
    swarm.used[0] += groups
    return columns


@inline
def _draw_parent(locus: Locus, swarm: Swarm, state: Floats, groups: int, group: int, uniform: float) -> int:
    """A type j with chance pi(j; group), leaving those chances in locus.pi."""
    mu, columns, parent = swarm.theta[0], swarm.used[0] // groups - 1, 0
    for kind in range(columns):
        if locus.nu[kind] > 0:
            parent = kind
            conditionals(locus, state, groups, kind, mu)
            uniform -= locus.pi[group]
            if uniform < 0:
                return kind
    if columns < locus.types:
        parent = _vacant_column(swarm, state, groups)
        conditionals(locus, state, groups, parent, mu)
    return parent


@inline
def _step(locus: Locus, swarm: Swarm, stream: Stream, k: int, groups: int, uniform: float) -> None:
    state, mu = swarm.states[k], swarm.theta[0]
    columns = np.uint32(swarm.used[0]) // np.uint32(groups) - 1
    group, kind, uniform = pick_lineage(locus, state, groups, np.int64(columns), uniform)
    rate = event_rate(locus, state, group)
    change(state, groups, group, kind, -1.0)
    factorise(locus, state, groups, mu)
    conditionals(locus, state, groups, kind, mu)

    # Event 0 is a merger or a mutation, and event b + 1 a move to group b.
    total = locus.chances[0] = locus.odds[np.uint64(group)]
    event, within = 0, uniform * total
    if groups > 1:
        for b in range(groups):
            total += locus.rates[np.uint64(group), b] * locus.pi[b]
            locus.chances[b + 1] = total
        event, within = choose(locus.chances, groups + 1, uniform)
    target = (event - 1, kind)
    if not locus.removes_mutants and event == 0 and within < mu * locus.nu[np.uint64(kind)]:
        target = (group, _draw_parent(locus, swarm, state, groups, group, stream.rng.random()))
    stays = target[0] != MERGED
    divisor = stays * locus.pi[np.uint64(max(target[0], 0))] + (1 - stays)
    settle(locus, swarm, k, groups, (group, kind), target, total / (rate * divisor))


@inline
def _sweep(locus: Locus, swarm: Swarm, stream: Stream, groups: int, first: int, last: int) -> None:
    for slot in range(first, last):
        _step(locus, swarm, stream, swarm.active[np.uint64(slot)], groups, swarm.uniforms[np.uint64(slot)])


@Kernel
def step(locus_at: int, swarm_at: int, stream_at: int, first: int, last: int) -> float:
    locus, swarm, stream = unpack(locus_at, Locus), unpack(swarm_at, Swarm), unpack(stream_at, Stream)
    draw_uniforms(swarm, stream, first, last)
    # A constant number of groups lets the compiler unroll every loop over them.
    if locus.groups == 1:
        _sweep(locus, swarm, stream, 1, first, last)
    elif locus.groups == 3:
        _sweep(locus, swarm, stream, 3, first, last)
    else:
        _sweep(locus, swarm, stream, locus.groups, first, last)
    return 0.0
