"""The record of one SMC run: every step, as a tree, and on request every resampling. Off, it costs nothing."""

from typing import NamedTuple

import numpy as np

from stopwise.native.jit import inline
from stopwise.native.records import FloatTable, Ints, IntTable
from stopwise.processes.protocol import Swarm

PARENT, PARTICLE, STAGE = range(3)
HEIGHT, MARK = range(2)
ROOT = -1


class Journal(NamedTuple):
    on: bool
    steps_written: Ints  # may pass the room that there is
    links: IntTable  # per step: PARENT, PARTICLE, STAGE
    values: FloatTable  # per step: HEIGHT, MARK
    latest: Ints  # per particle, its last step
    depths: Ints  # per particle, how many steps its path has
    stages_written: Ints
    weights: FloatTable  # per stage, before resampling
    ancestors: IntTable  # per stage; -1 where there was no resampling

    @classmethod
    def allocate(cls, particles: int, steps: int = 0, stages: int = 0) -> "Journal":
        return cls(
            on=steps > 0,
            steps_written=np.zeros(1, np.int64),
            links=np.empty((steps, 3), np.int64),
            values=np.empty((steps, 2)),
            latest=np.empty(particles, np.int64),
            depths=np.empty(particles, np.int64),
            stages_written=np.zeros(1, np.int64),
            weights=np.empty((stages, particles)),
            ancestors=np.empty((stages, particles), np.int64),
        )


@inline
def begin(journal: Journal, swarm: Swarm, particles: int) -> None:
    journal.steps_written[0] = journal.stages_written[0] = 0
    for k in range(particles):
        journal.latest[k], journal.depths[k] = ROOT, 0
        for tally in range(swarm.tallies.shape[1]):
            swarm.tallies[k, tally] = 0


@inline
def note_steps(journal: Journal, swarm: Swarm, active: int) -> None:
    for slot in range(active):
        k, step = swarm.active[slot], journal.steps_written[0]
        if step < len(journal.links):
            journal.links[step, PARENT], journal.links[step, PARTICLE] = journal.latest[k], k
            journal.links[step, STAGE] = journal.stages_written[0]
            journal.values[step, HEIGHT], journal.values[step, MARK] = swarm.heights[k], swarm.marks[k]
        journal.latest[k] = step
        journal.depths[k] += 1
        journal.steps_written[0] += 1


@inline
def note_stage(journal: Journal, swarm: Swarm, particles: int, resampled: bool) -> None:
    stage = journal.stages_written[0]
    journal.stages_written[0] += 1
    if stage < len(journal.weights):
        for k in range(particles):
            journal.weights[stage, k], journal.ancestors[stage, k] = swarm.weights[k], k if resampled else -1


@inline
def note_copy(journal: Journal, swarm: Swarm, source: int, vacancy: int) -> None:
    journal.latest[vacancy], journal.depths[vacancy] = journal.latest[source], journal.depths[source]
    for tally in range(swarm.tallies.shape[1]):
        swarm.tallies[vacancy, tally] = swarm.tallies[source, tally]
    if journal.stages_written[0] <= len(journal.weights):
        journal.ancestors[journal.stages_written[0] - 1, vacancy] = source


@inline
def trace_back(journal: Journal, k: int, history: FloatTable) -> int:
    """Write particle k's path into `history`, and return its length, or 0 if there was no room for it."""
    step, length = journal.latest[k], journal.depths[k]
    if step >= len(journal.links) or length > len(history):
        return 0
    for row in range(length - 1, -1, -1):
        history[row, HEIGHT], history[row, MARK] = journal.values[step, HEIGHT], journal.values[step, MARK]
        step = journal.links[step, PARENT]
    return length
