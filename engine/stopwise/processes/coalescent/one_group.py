"""The conditional proposal for one group and parent-independent mutation, as in the paper's first example.

Here pi(j) = (k[j]/s + mu nu[j]) / (k/s + mu), so no system has to be solved, and even a parent's type is drawn for
WIDTH particles at once. Every type that can arise must have a column.
"""

from stopwise.native.jit import Kernel, inline
from stopwise.native.lanes import WIDTH, Lanes, add_at, any_positive, floor, gather, lane_of, load, minimum, multiply_at
from stopwise.native.records import unpack
from stopwise.processes.coalescent.picking import draw_uniforms, particles_from
from stopwise.processes.coalescent.state import MERGED, Locus, conclude
from stopwise.processes.protocol import BELOW_ONE, Stream, Swarm


@inline
def _find(locus: Locus, swarm: Swarm, rows: Lanes, position: Lanes) -> Lanes:
    """The type of the lineage at `position`. Leaves the counts in locus.wanted."""
    kind, passed = 0.0, 0.0
    for column in range(locus.columns):
        count = locus.wanted[column] = gather(swarm.states, rows, 1 + column)
        passed += count
        kind += position >= passed
    return kind


@inline
def _draw_parent(locus: Locus, kind: Lanes, mu: float, point: Lanes) -> Lanes:
    """The type in whose share k[j]/s + mu nu[j] the point falls."""
    parent, passed = 0.0, 0.0
    for column in range(locus.columns - 1):
        passed += (locus.wanted[column] - (kind == column)) * locus.inverse_sizes[0] + mu * locus.nu[column]
        parent += point >= passed
    return parent


@inline
def _step(locus: Locus, swarm: Swarm, first: int, last: int) -> None:
    particles, real = particles_from(swarm, first, last)
    mu, inverse_size, rows = swarm.theta[0], locus.inverse_sizes[0], particles * swarm.states.shape[1]
    lineages = gather(swarm.states, rows, 0)
    position = load(swarm.uniforms, first) * BELOW_ONE * lineages
    kind = _find(locus, swarm, rows, position)
    alike, fresh = gather(swarm.states, rows + kind, 1), mu * gather(locus.nu, kind, 0)
    share, rate = (alike - 1) * inverse_size + fresh, (lineages - 1) * inverse_size + mu
    numerator, denominator, mutates, parent = share, rate, 0.0 * real, kind
    if locus.plain:
        numerator, denominator = numerator * lineages, denominator * alike
    if not locus.removes_mutants:
        within = (position - floor(position)) * share
        mutates = real * (within < fresh)
        parent = _draw_parent(locus, kind, mu, minimum(within / fresh, 1 - 2.0**-40) * rate)
        others = gather(swarm.states, rows + parent, 1) - (parent == kind)
        gain, loss = rate, others * inverse_size + mu * gather(locus.nu, parent, 0)
        if locus.plain:
            gain, loss = gain * (others + 1), loss * lineages
        numerator *= mutates * gain + (1 - mutates)
        denominator *= mutates * loss + (1 - mutates)
        add_at(swarm.states, rows + parent + 1, mutates)
    add_at(swarm.states, rows + kind + 1, 0 - real)
    add_at(swarm.states, rows, mutates - real)
    add_at(swarm.heights, particles, real - mutates)
    multiply_at(swarm.weights, particles, real * numerator / denominator + (1 - real))
    if locus.keeps_paths or any_positive(lineages == 2):
        for lane in range(min(WIDTH, last - first)):
            target = (0 if lane_of(mutates, lane) > 0 else MERGED, int(lane_of(parent, lane)))
            conclude(locus, swarm, swarm.active[first + lane], (0, int(lane_of(kind, lane))), target)


@Kernel
def step(locus_at: int, swarm_at: int, stream_at: int, first: int, last: int) -> float:
    locus, swarm = unpack(locus_at, Locus), unpack(swarm_at, Swarm)
    draw_uniforms(swarm, unpack(stream_at, Stream), first, last)
    for start in range(first, last, WIDTH):
        _step(locus, swarm, start, last)
    return 0.0
