"""The look-ahead target h, which approximates the probability of a state.

The lineages are added back one at a time, in rounds over the occupied cells, and their conditionals multiplied.
"""

import math

import numpy as np

from stopwise.native.jit import Kernel, inline
from stopwise.native.records import Floats, unpack
from stopwise.processes.coalescent.any_matrix import conditional, mix
from stopwise.processes.coalescent.migration import factorise
from stopwise.processes.coalescent.parent_independent import conditionals
from stopwise.processes.coalescent.state import Locus, cell, change
from stopwise.processes.protocol import Swarm

_SMALL = 1e-100


@inline
def _list_cells(locus: Locus, state: Floats, groups: int, columns: int) -> int:
    """List the occupied cells as (group, type), empty the partial state, and return their number."""
    count = 0
    for a in range(groups):
        locus.partial[a] = 0
    for kind in range(columns):
        for a in range(groups):
            locus.cells[np.uint64(count), 0], locus.cells[np.uint64(count), 1] = a, kind
            count += state[cell(groups, a, kind)] > 0
            locus.partial[cell(groups, a, kind)] = 0
    return count


@inline
def _log_h(locus: Locus, state: Floats, groups: int, columns: int, mu: float, parent_independent: bool) -> float:
    partial, count = locus.partial, _list_cells(locus, state, groups, columns)
    product, log_h = 1.0, 0.0
    while count > 0:
        unfinished = 0
        for entry in range(count):
            group, kind = locus.cells[entry, 0], locus.cells[entry, 1]
            if parent_independent:
                factorise(locus, partial, groups, mu)
                conditionals(locus, partial, groups, kind, mu)
                product *= locus.pi[np.uint64(group)]
            else:
                mix(locus, partial, groups, mu)
                product *= conditional(locus, partial, groups, group, kind)
            if product < _SMALL:
                product, log_h = 1.0, log_h + math.log(product)
            change(partial, groups, group, kind, 1.0)
            locus.cells[np.uint64(unfinished), 0], locus.cells[np.uint64(unfinished), 1] = group, kind
            unfinished += partial[cell(groups, group, kind)] < state[cell(groups, group, kind)]
        count = unfinished
    return log_h + math.log(product)


@inline
def _sweep(locus: Locus, swarm: Swarm, groups: int, first: int, last: int, parent_independent: bool) -> None:
    columns = swarm.used[0] // groups - 1
    for k in swarm.active[first:last]:
        swarm.log_h[k] = _log_h(locus, swarm.states[k], groups, columns, swarm.theta[0], parent_independent)


@Kernel
def for_parent_independent(locus_at: int, swarm_at: int, stream_at: int, first: int, last: int) -> float:
    locus, swarm = unpack(locus_at, Locus), unpack(swarm_at, Swarm)
    if locus.groups == 1:
        _sweep(locus, swarm, 1, first, last, True)
    elif locus.groups == 3:
        _sweep(locus, swarm, 3, first, last, True)
    else:
        _sweep(locus, swarm, locus.groups, first, last, True)
    return 0.0


@Kernel
def for_any_matrix(locus_at: int, swarm_at: int, stream_at: int, first: int, last: int) -> float:
    locus, swarm = unpack(locus_at, Locus), unpack(swarm_at, Swarm)
    _sweep(locus, swarm, locus.groups, first, last, False)
    return 0.0
