"""The conditional proposal for any mutation matrix.

One more lineage wanders until it joins the sample, and mutates on the way. With z its chance of mutating first,
its type follows that of the lineage it joins, smoothed by (1 - z) (I - z R)^-1. That is the conditional of Stephens
and Donnelly in one group. In several it treats where the lineage joins and how often it mutates as independent,
which costs a g by g system instead of a gd by gd one. The weights use the chances as they were, so Z-hat is
unbiased either way.
"""

import numpy as np

from stopwise.native.calls import bits_of, float_of
from stopwise.native.jit import Kernel, inline, vectorised
from stopwise.native.records import Floats, unpack
from stopwise.processes.coalescent.migration import factorise, invert, solve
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

SMOOTHERS = 256
# The odds (1 - z) / z keep 4 binary places, so that a smoother is within 3% and serves many totals and many θ.
_DROPPED_BITS = 48
_LEAST_CHANCE = 1e-120


@inline
def fill_smoother(locus: Locus, slot: int, odds: float) -> None:
    """Set smoothers[slot, j, i] to the chance of ending as type j from type i."""
    smoother = locus.smoothers[slot]
    for i in range(locus.types):
        locus.surplus[i] = odds
        for j in range(locus.types):
            locus.off_diagonal[i, j] = locus.matrix[i, j]
    invert(locus.off_diagonal, locus.surplus, locus.types, smoother)
    for i in range(locus.types):
        for j in range(i + 1):
            forth, back = smoother[i, j] * odds, smoother[j, i] * odds
            smoother[j, i], smoother[i, j] = max(forth, _LEAST_CHANCE), max(back, _LEAST_CHANCE)


@inline
def smoother_slot(locus: Locus, odds: float) -> np.uint64:
    key = (bits_of(odds) + (1 << (_DROPPED_BITS - 1))) >> _DROPPED_BITS
    slot = key & (SMOOTHERS - 1)
    if locus.smoother_keys[slot] != key:
        fill_smoother(locus, slot, float_of(key << _DROPPED_BITS))
        locus.smoother_keys[slot] = key
    return np.uint64(slot)


@vectorised
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for at in range(len(right)):
        total += left[at] * right[at]
    return total


@inline
def mix(locus: Locus, state: Floats, groups: int, mu: float) -> None:
    """Prepare `conditional`: per group, the types that one more lineage would join, and its odds of doing so."""
    if groups == 1:
        locus.odds[0] = state[0] * locus.inverse_sizes[0] / mu
        return
    factorise(locus, state, groups, mu)
    joins = locus.mixed[groups]
    for a in range(groups):
        locus.odds[a], joins[a] = mu, 0.0
    solve(locus, groups, locus.odds, locus.pi)
    for a in range(groups):
        locus.mixed[groups + 1, a] = locus.pi[a]
    for kind in range(locus.types):
        for a in range(groups):
            locus.odds[a] = state[cell(groups, a, kind)] * locus.inverse_sizes[a]
        solve(locus, groups, locus.odds, locus.pi)
        for a in range(groups):
            locus.mixed[a, kind] = locus.pi[a]
            joins[a] += locus.pi[a]
    for a in range(groups):
        locus.odds[a] = joins[a] / locus.mixed[groups + 1, a]


@inline
def conditional(locus: Locus, state: Floats, groups: int, group: int, kind: int) -> float:
    """pi(kind; group, state), after `mix`."""
    if locus.odds[group] == 0:
        return locus.nu[kind]
    smoother = locus.smoothers[smoother_slot(locus, locus.odds[group]), np.uint64(kind)]
    if groups == 1:
        return dot(state[1:], smoother) / state[0]
    return dot(locus.mixed[group], smoother) / locus.mixed[groups, group]


@inline
def _step(locus: Locus, swarm: Swarm, k: int, groups: int, uniform: float) -> None:
    state, mu = swarm.states[k], swarm.theta[0]
    group, kind, uniform = pick_lineage(locus, state, groups, locus.types, uniform)
    rate = event_rate(locus, state, group)
    change(state, groups, group, kind, -1.0)
    mix(locus, state, groups, mu)

    # Event 0 is a merger; then come the possible parents, and then the groups.
    parents = locus.parents[kind, 0]
    events = 1 + parents + (groups if groups > 1 else 0)
    total = locus.chances[0] = state[cell(groups, group, kind)] * locus.inverse_sizes[group]
    locus.cell_chances[0] = 1.0
    for event in range(1, events):
        b, j = (group, locus.parents[kind, event]) if event <= parents else (event - 1 - parents, kind)
        coefficient = mu * locus.matrix[j, kind] if event <= parents else locus.rates[group, b]
        locus.cell_chances[event] = conditional(locus, state, groups, b, j)
        total += coefficient * locus.cell_chances[event]
        locus.chances[event] = total
    event, _ = choose(locus.chances, events, uniform)
    target = (MERGED, kind)
    if event > parents:
        target = (event - 1 - parents, kind)
    elif event > 0:
        target = (group, locus.parents[kind, event])
    settle(locus, swarm, k, groups, (group, kind), target, total / (rate * locus.cell_chances[event]))


@Kernel
def step(locus_at: int, swarm_at: int, stream_at: int, first: int, last: int) -> float:
    locus, swarm = unpack(locus_at, Locus), unpack(swarm_at, Swarm)
    draw_uniforms(swarm, unpack(stream_at, Stream), first, last)
    if locus.groups == 1:
        for slot in range(first, last):
            _step(locus, swarm, swarm.active[slot], 1, swarm.uniforms[slot])
    else:
        for slot in range(first, last):
            _step(locus, swarm, swarm.active[slot], locus.groups, swarm.uniforms[slot])
    return 0.0
