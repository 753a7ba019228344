"""Multi-level SMC: the paper's Algorithm 2, with Algorithm 1 as the case of one step between resamplings."""

import math
from typing import NamedTuple

import numpy as np

from stopwise.inference import journal as notes
from stopwise.inference.journal import Journal
from stopwise.inference.resampling import Resampler, resample
from stopwise.native.calls import atomic_read, call
from stopwise.native.jit import Kernel, inline, vectorised
from stopwise.native.records import Floats, unpack
from stopwise.processes.protocol import STEPS_AT_ONCE, Stream, Swarm

_SMALL, _LARGE = 1e-60, 1e60
CAPPED, STEPS, LOSS, _SWEEPS, COUNTERS = range(5)


class Kernels(NamedTuple):
    """The addresses that stand for one part of a process, and its span."""

    model: int
    start: int
    step: int
    look_ahead: int  # 0 where there is none
    stream: int
    span: int


class Smc(NamedTuple):
    """One thread's options and space. Particle k weighs swarm.weights[k] * exp(log_scales[k])."""

    swarm: int
    resampler: int
    journal: int
    every_step: bool
    systematic: bool
    ess_threshold: float
    max_steps: int
    spacing: Floats  # level n of p stands at the fraction (n / p) ** spacing of the span
    log_scales: Floats
    last_log_h: Floats
    counters: Floats  # particles CAPPED, STEPS taken, the LOSS (sum of -log(ESS / N)), _SWEEPS since the last level


@inline
def level_height(level: int, levels: int, span: int, spacing: float, previous: int) -> int:
    """Where a level stands: as near to its share of the span as distinct integers allow."""
    share = level / levels if spacing == 1 else (level / levels) ** spacing
    return min(max(int(span * share + 0.5), previous + 1), span - (levels - level))


@Kernel
def multilevel_smc(kernels_at: int, smc_at: int, stream_at: int, particles: int, levels: int) -> float:
    """log Z-hat from N = `particles` and p = `levels`: -inf if all die or it is interrupted, NaN if a kernel fails.

    Each particle runs until it reaches the level B_n, and waits there. Z-hat is the product of the mean weights.
    """
    kernels, smc, rng = unpack(kernels_at, Kernels), unpack(smc_at, Smc), unpack(stream_at, Stream).rng
    swarm, journal = unpack(smc.swarm, Swarm), unpack(smc.journal, Journal)
    if atomic_read(swarm.interrupt):
        return -math.inf
    levels = 1 if smc.every_step else min(levels, kernels.span)
    log_z = _start(kernels, smc, swarm, journal, particles)
    level, height, finished = 0, 0, kernels.span == 0
    while not finished:
        level = min(level + 1, levels)
        height = level_height(level, levels, kernels.span, smc.spacing[0], height)
        under_way = _run_to_level(kernels, smc, swarm, journal, particles, height)
        if under_way < 0:
            return math.nan
        finished = level == levels and under_way == 0
        if kernels.look_ahead:
            _look_ahead(kernels, smc, swarm, particles)
        log_z += _normalise(smc, swarm, particles)
        if atomic_read(swarm.interrupt):
            return -math.inf
        if not log_z > -math.inf:
            if journal.on:
                notes.note_stage(journal, swarm, particles, False)
            return log_z
        ess = particles / _mean_square(swarm.weights, particles)
        resampling = not finished and (smc.ess_threshold >= 1 or ess < smc.ess_threshold * particles)
        if resampling or finished:
            smc.counters[LOSS] += math.log(particles / ess)
        if journal.on:
            notes.note_stage(journal, swarm, particles, resampling)
        if resampling:
            resampler = unpack(smc.resampler, Resampler)
            copies = resample(resampler, swarm.weights, particles, smc.systematic, rng)
            _replace(smc, swarm, journal, resampler, particles, copies)
    return log_z


@inline
def _start(kernels: Kernels, smc: Smc, swarm: Swarm, journal: Journal, particles: int) -> float:
    for k in range(particles):
        swarm.weights[k], swarm.heights[k], smc.log_scales[k], smc.last_log_h[k] = 1.0, 0.0, 0.0, 0.0
    smc.counters[CAPPED] = smc.counters[STEPS] = smc.counters[LOSS] = smc.counters[_SWEEPS] = 0.0
    if journal.on:
        notes.begin(journal, swarm, particles)
    return call(kernels.start, kernels.model, smc.swarm, kernels.stream, 0, particles)


@inline
def _select_below(swarm: Swarm, particles: int, height: int) -> int:
    """List the living particles below a height as the active ones, and return their number."""
    active = 0
    for k in range(particles):
        swarm.active[np.uint64(active)] = k
        active += (swarm.heights[k] < height) & (swarm.weights[k] > 0)
    return active


@inline
def _run_to_level(kernels: Kernels, smc: Smc, swarm: Swarm, journal: Journal, particles: int, height: int) -> int:
    """Step the particles together until each has reached the level, died or hit the cap t_n.

    Returns how many are still under way, which only Algorithm 1 allows, or -1 if the process failed.
    """
    active = _select_below(swarm, particles, height)
    while active > 0:
        if smc.counters[_SWEEPS] == smc.max_steps:
            smc.counters[CAPPED] += active
            for slot in range(active):
                swarm.weights[swarm.active[slot]] = 0.0
            break
        for first in range(0, active, STEPS_AT_ONCE):
            last = min(first + STEPS_AT_ONCE, active)
            if math.isnan(call(kernels.step, kernels.model, smc.swarm, kernels.stream, first, last)):
                return -1
            if atomic_read(swarm.interrupt):
                return 0
        smc.counters[_SWEEPS] += 1
        smc.counters[STEPS] += active
        if journal.on:
            notes.note_steps(journal, swarm, active)
        active = _keep_below(smc, swarm, active, height)
        if smc.every_step:
            return active
    smc.counters[_SWEEPS] = 0
    return 0


@inline
def _keep_below(smc: Smc, swarm: Swarm, active: int, height: int) -> int:
    """Drop the particles that have arrived or died from the active ones, and keep every weight in range."""
    kept = 0
    for slot in range(active):
        k = swarm.active[slot]
        weight = swarm.weights[k]
        alive = weight > 0
        if alive & ((weight < _SMALL) | (weight > _LARGE)):
            smc.log_scales[k] += math.log(weight)
            swarm.weights[k] = 1.0
        swarm.active[np.uint64(kept)] = k
        kept += alive & (swarm.heights[k] < height)
    return kept


@inline
def _look_ahead(kernels: Kernels, smc: Smc, swarm: Swarm, particles: int) -> None:
    """Multiply each weight by h(state now) / h(state at the level before), with h = 1 at either end."""
    for k in range(particles):
        swarm.log_h[k] = 0.0
    active = _select_below(swarm, particles, kernels.span)
    call(kernels.look_ahead, kernels.model, smc.swarm, kernels.stream, 0, active)
    for k in range(particles):
        if swarm.log_h[k] == -math.inf:
            swarm.weights[k] = swarm.log_h[k] = 0.0
        smc.log_scales[k] += swarm.log_h[k] - smc.last_log_h[k]
        smc.last_log_h[k] = swarm.log_h[k]


@inline
def _normalise(smc: Smc, swarm: Swarm, particles: int) -> float:
    """Scale the weights to a mean of 1, and return the log of the mean that they had."""
    largest = 0.0
    if _mean_square(smc.log_scales, particles) > 0:
        largest = -math.inf
        for k in range(particles):
            if swarm.weights[k] > 0:
                largest = max(largest, smc.log_scales[k])
        for k in range(particles):
            if swarm.weights[k] > 0:
                swarm.weights[k] *= math.exp(smc.log_scales[k] - largest)
            smc.log_scales[k] = 0.0
    mean = _mean(swarm.weights, particles)
    if mean > 0:
        scale = 1 / mean
        for k in range(particles):
            swarm.weights[k] *= scale
    return largest + math.log(mean)


@vectorised
def _mean(values: Floats, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += values[k]
    return total / count


@vectorised
def _mean_square(values: Floats, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += values[k] * values[k]
    return total / count


@inline
def _replace(smc: Smc, swarm: Swarm, journal: Journal, resampler: Resampler, particles: int, copies: int) -> None:
    used = swarm.used[0]
    for copy in range(copies):
        source, vacancy = resampler.sources[copy], resampler.vacancies[copy]
        for at in range(used):
            swarm.states[vacancy, at] = swarm.states[source, at]
        swarm.heights[vacancy], smc.last_log_h[vacancy] = swarm.heights[source], smc.last_log_h[source]
        if journal.on:
            notes.note_copy(journal, swarm, source, vacancy)
    for k in range(particles):
        swarm.weights[k] = 1.0
