"""Queues in series that overflowed: from one job at the first station, the total reached `buffer` before 0."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from stopwise.native.jit import Kernel, inline
from stopwise.native.records import Floats, Packed, unpack
from stopwise.processes.protocol import BELOW_ONE, Event, History, Parameter, Part, Process, Stream, Swarm

# A cautious pace for the linear solve, by the number of stations: its fill-in grows with the dimension.
_STATES_PER_SECOND = {2: 40_000, 3: 6_000}
_STATES_PER_SECOND_BEYOND = 2_500


class Stations(NamedTuple):
    service: Floats


@Kernel
def start(model_at: int, swarm_at: int, stream_at: int, first: int, last: int) -> float:
    swarm, stations = unpack(swarm_at, Swarm), len(unpack(model_at, Stations).service)
    swarm.used[0] = stations
    for k in range(first, last):
        for station in range(stations):
            swarm.states[k, station] = station == 0
    return 0.0


@inline
def _draw_event(service: Floats, jobs: Floats, arrival: float, uniform: float) -> int:
    """0 for an arrival, or else the station, counting from 1, that finishes a job."""
    total = arrival
    for station in range(len(service)):
        total += service[station] * (jobs[station] > 0)
    point, passed, event = uniform * BELOW_ONE * total, arrival, 0
    for station in range(len(service)):
        event += point >= passed
        passed += service[station] * (jobs[station] > 0)
    return event


@Kernel
def step(model_at: int, swarm_at: int, stream_at: int, first: int, last: int) -> float:
    service, swarm = unpack(model_at, Stations).service, unpack(swarm_at, Swarm)
    rng = unpack(stream_at, Stream).rng
    for k in swarm.active[first:last]:
        jobs = swarm.states[k]
        event = _draw_event(service, jobs, swarm.theta[0], rng.random())
        arrives, leaves = event == 0, event == len(service)
        jobs[event - 1 + arrives] -= 1 - arrives
        jobs[event - leaves] += 1 - leaves
        swarm.heights[k] += int(arrives) - int(leaves)
        swarm.weights[k] *= swarm.heights[k] >= 0
        swarm.marks[k] = event
    return 0.0


class Queue(Process):
    """The jump chain of the queue, simulated from its own law, so that a weight is 1 or 0."""

    parameters = (Parameter("arrival", "arrival rate", "arrival", "gamma(2, 0.25)"),)
    level_name = "jobs"

    def __init__(self, service: Sequence[float], buffer: int) -> None:
        self.service, self.buffer = np.array(service, float), buffer
        self.spans, self.width, self.default_levels = (buffer - 1,), len(service), buffer - 1

    def parts(self) -> list[Part]:
        return [Part(Packed(Stations(self.service)), self.width, self.spans[0], start, step)]

    def level_value(self, heights: Floats) -> Floats:
        return np.asarray(heights, float) + 1

    def describe_history(self, history: History) -> list[Event]:
        events = [Event("arrival", "a job arrives")]
        events += [Event("service", f"a job moves on to station {after}") for after in range(2, self.width + 1)]
        events.append(Event("departure", "a job leaves"))
        return [events[int(mark)] for mark in history.marks]

    def exact_log_likelihood(self, theta: Floats, seconds: float) -> float | None:
        arrival = float(theta[0])
        if self.width == 1:
            # The gambler's ruin: 1 / (1 + r + ... + r^(buffer - 1)), where r = service / arrival.
            return -float(np.logaddexp.reduce(np.arange(self.buffer) * math.log(self.service[0] / arrival)))
        states = math.comb(self.buffer - 1 + self.width, self.width)
        if states > min(seconds, 30) * _STATES_PER_SECOND.get(self.width, _STATES_PER_SECOND_BEYOND):
            return None
        return self._solve(arrival)

    def _solve(self, arrival: float) -> float:
        """Solves for the chance of overflow over tilt ** (buffer - jobs), which stays in range however rare."""
        tilt = min(1.0, arrival / self.service.min())
        placings = (itertools.combinations_with_replacement(range(self.width), jobs) for jobs in range(1, self.buffer))
        states = [tuple(map(placing.count, range(self.width))) for placing in itertools.chain(*placings)]
        index = {state: row for row, state in enumerate(states)}
        entries, overflow = [], np.zeros(len(states))
        for state, row in index.items():
            entries.append((arrival + self.service @ np.sign(state), row, row))
            if (arrived := (state[0] + 1, *state[1:])) in index:
                entries.append((-arrival / tilt, row, index[arrived]))
            else:
                overflow[row] = arrival / tilt
            for station in np.flatnonzero(state):
                after = tuple(jobs - (at == station) + (at == station + 1) for at, jobs in enumerate(state))
                if after in index:
                    leaves = station == self.width - 1
                    entries.append((-self.service[station] * (tilt if leaves else 1), row, index[after]))
        values, rows, columns = zip(*entries, strict=True)
        chances = np.atleast_1d(spsolve(sparse.csc_array((values, (rows, columns))), overflow))
        return math.log(chances[0]) + (self.buffer - 1) * math.log(tilt)
