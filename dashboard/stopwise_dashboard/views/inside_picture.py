"""Lays one SMC run out on a common clock, on which a particle that reaches a level early is seen to wait."""

from typing import Any

import numpy as np

from stopwise.runs.likelihood import SmcTrace

_MARKS = ("paths", "waits", "deaths", "births", "descent", "childless")
Columns = dict[str, Any]
_FAN = 0.5  # particles at one value are spread over this much of a unit, so that each can be seen


def lay_out(trace: SmcTrace) -> dict[str, Columns]:
    """Columns for each kind of mark. Each has a `stage` column, to reveal them in turn."""
    stages, particles = trace.weights.shape
    fan = np.linspace(-_FAN / 2, _FAN / 2, particles)
    marks: dict[str, list[tuple[Any, ...]]] = {name: [] for name in _MARKS}
    values, clock = np.full(particles, trace.start), 0
    firsts = np.searchsorted(trace.stages, np.arange(stages + 1))
    alive = np.ones(particles, bool)
    for stage in range(stages):
        steps = slice(firsts[stage], firsts[stage + 1])
        taken = np.bincount(trace.particles[steps], minlength=particles)
        end, resampled = clock + taken.max(), trace.ancestors[stage, 0] >= 0
        offspring = np.bincount(trace.ancestors[stage], minlength=particles) if resampled else np.ones(particles, int)
        if resampled:
            ancestors = enumerate(trace.ancestors[stage], 1)
            marks["descent"] += [(stage, [stage + 1, stage + 2], [ancestor + 1, k]) for k, ancestor in ancestors]
        marks["childless"] += [(stage, stage + 1, k + 1) for k in np.flatnonzero(offspring * trace.weights[stage] == 0)]
        for k in np.flatnonzero(alive):
            path = np.append(values[k], trace.values[steps][trace.particles[steps] == k])
            values[k], y, arrival = path[-1], path[-1] + fan[k], clock + taken[k]
            marks["paths"].append((stage, clock + np.arange(len(path)), path + fan[k]))
            if trace.weights[stage, k] == 0:
                marks["deaths"].append((stage, arrival, y))
                continue
            marks["waits"].append((stage, [arrival, end], [y, y]))
            if offspring[k] != 1:
                marks["deaths" if offspring[k] == 0 else "births"].append(
                    (stage, end, y, 3 + 3 * np.sqrt(offspring[k]))
                )
        values, alive = (
            (values[trace.ancestors[stage]], np.ones(particles, bool))
            if resampled
            else (values, trace.weights[stage] > 0)
        )
        clock = end
    names = {name: ("stage", "x", "y", "size")[: 4 if name == "births" else 3] for name in marks}
    return {
        name: {column: [row[at] for row in rows] for at, column in enumerate(names[name])}
        for name, rows in marks.items()
    }


def up_to(columns: Columns, stages: int) -> Columns:
    """The rows of the first `stages` stages."""
    count = int(np.searchsorted(columns["stage"], stages))
    return {name: column[:count] for name, column in columns.items()}
