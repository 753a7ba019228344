"""The likelihood at one θ: repeated estimates, one SMC run in full, and data simulated there."""

import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from stopwise.errors import InputError
from stopwise.inference import journal as notes
from stopwise.inference import pmmh
from stopwise.inference.chain import Engine
from stopwise.inference.journal import Journal
from stopwise.inference.smc import level_height
from stopwise.native.records import Floats, FloatTable, Ints, IntTable
from stopwise.processes.coalescent.process import Coalescent
from stopwise.runs.models import count_tables
from stopwise.runs.problem import Problem
from stopwise.runs.settings import Settings

MOST_REPLICATES = 10_000_000
_MOST_TRACED_STEPS = 1_000_000
_MOST_TRACED_WEIGHTS = 2_000_000


@dataclass(frozen=True)
class Estimates:
    """Independent estimates of log Z, and for each: its p, the particles that hit the cap, and the steps taken."""

    log_estimates: Floats  # -inf where Z-hat = 0
    p: Ints
    capped: Ints
    steps: Ints
    seconds: float


def _generator(seed: int) -> np.random.Generator:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"The seed must be a whole number from 0, not {seed}.")
    return np.random.Generator(np.random.SFC64(seed))


@contextmanager
def _interrupted_by(cancel: threading.Event | None, engine: Engine) -> Iterator[None]:
    if cancel is None:
        yield
        return
    done = threading.Event()

    def watch() -> None:
        while not done.wait(0.05):
            engine.likelihood.interrupt[0] = cancel.is_set()

    threading.Thread(target=watch, name="stopwise-cancel", daemon=True).start()
    try:
        yield
    finally:
        done.set()


def estimate_log_likelihood(
    problem: Problem, at: Mapping[str, float], replicates: int, seed: int, cancel: threading.Event | None = None
) -> Estimates:
    """Each replicate draws its own p from the rule. Once `cancel` is set, raises InterruptedError."""
    if not 1 <= replicates <= MOST_REPLICATES:
        raise InputError(f"The number of replicates must be from 1 to {MOST_REPLICATES:,}, not {replicates}.")
    engine = Engine(problem.held_at(at), _generator(seed))
    rows = np.empty((replicates, len(engine.sampler.current)))
    with _interrupted_by(cancel, engine):
        started = time.perf_counter()
        for row in rows:
            row[:] = engine.estimate_afresh()
            row[pmmh.LEVELS] = engine.likelihood.levels[0]
        seconds = time.perf_counter() - started
    levels, capped, steps = (rows[:, column].astype(np.int64) for column in (pmmh.LEVELS, pmmh.CAPPED, pmmh.STEPS))
    return Estimates(rows[:, pmmh.LOG_Z], levels, capped, steps, seconds)


@dataclass(frozen=True)
class SmcTrace:
    """One SMC run on the first locus. A stage ends at a level, or after one step under Algorithm 1."""

    level_name: str  # what `start`, `levels` and `values` count
    start: float
    levels: Floats
    # One entry per step of any particle, in the order taken, as far as there was room.
    particles: Ints
    stages: Ints
    values: Floats  # the level function after the step
    # One row per stage. The stages end early if every particle dies.
    weights: FloatTable  # before resampling, with mean 1
    ancestors: IntTable  # whose state each particle holds afterwards; -1 if there was no resampling
    ess: Floats
    log_estimate: float
    capped: int


def trace_smc(
    problem: Problem, at: Mapping[str, float], p: int, seed: int, cancel: threading.Event | None = None
) -> SmcTrace:
    """Run SMC once with p levels (one, unless the settings resample at levels), and record all of it."""
    settings = problem.settings.replace(levels={"choices": p, "weight": "1"})
    if len(problem.process.spans) > 1:
        first = next(table for table in count_tables(settings.model) if table.sum() > 1)
        settings.model.fill({"counts": first, "locus_names": [], "allele_names": []})
        settings.levels.choices = min(p, first.sum() - 1)
    problem = Problem(settings)
    process, particles = problem.process, settings.smc.particles
    journal = Journal.allocate(particles, _MOST_TRACED_STEPS, _MOST_TRACED_WEIGHTS // particles)
    engine = Engine(problem.held_at(at), _generator(seed), journal)
    with _interrupted_by(cancel, engine):
        draw = engine.estimate_afresh()

    heights, levels = [0], problem.choices[0]
    for level in range(1, levels + 1):
        heights.append(level_height(level, levels, process.spans[0], engine.likelihood.spacing[0], heights[-1]))
    steps, stages = journal.steps_written[0], journal.stages_written[0]
    links, weights = journal.links[:steps].copy(), journal.weights[:stages].copy()
    return SmcTrace(
        level_name=process.level_name,
        start=process.level_value(np.zeros(1))[0],
        levels=process.level_value(np.array(heights[1:], float)),
        particles=links[:, notes.PARTICLE],
        stages=links[:, notes.STAGE],
        values=process.level_value(journal.values[:steps, notes.HEIGHT].copy()),
        weights=weights,
        ancestors=journal.ancestors[:stages].copy(),
        ess=weights.sum(axis=1) ** 2 / np.maximum((weights**2).sum(axis=1), 1),
        log_estimate=float(draw[pmmh.LOG_Z]),
        capped=int(draw[pmmh.CAPPED]),
    )


def simulate(
    settings: Settings, at: Mapping[str, float], genes: Sequence[int] | None = None, seed: int = 1
) -> Settings:
    """The same settings with new counts, and `at` as their truth."""
    if settings.model.kind != "coalescent":
        raise InputError("Only the coalescent has counts to simulate. Choose it as the process.", "model.kind")
    settings = settings.replace(model={"allele_names": [], "locus_names": []})
    model = settings.model
    if genes is not None:
        if model.types is None and isinstance(model.mutation, str):
            model.types = count_tables(model)[0].shape[1]
        if len(genes) != len(model.group_names):
            model.group_names = []
        model.counts = [[count] for count in genes]
    # The levels are for the data to come, and play no part here.
    problem = Problem(Settings(model=model.to_dict(), prior=settings.prior.laws, smc={"particles": 1}))
    assert isinstance(problem.process, Coalescent)
    theta = problem.theta(at)
    tables = problem.process.simulate(theta, _generator(seed))
    model.fill({"counts": tables[0] if len(tables) == 1 else tables})
    model.truth = dict(zip(problem.parameters, theta, strict=True))
    return settings
