"""Owns the memory, the random streams and the spare threads behind one chain's `Likelihood`."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from stopwise.inference.journal import Journal
from stopwise.inference.likelihood import Likelihood, assist
from stopwise.inference.resampling import Resampler
from stopwise.inference.smc import COUNTERS, Kernels, Smc, multilevel_smc
from stopwise.native.lanes import WIDTH
from stopwise.native.records import Ints, Packed
from stopwise.processes.protocol import Part, Process, Stream, Swarm

MOST_JOURNAL_STEPS = 2_000_000
LONGEST_HISTORY = 50_000


@dataclass(frozen=True)
class SmcOptions:
    particles: int
    every_step: bool
    systematic: bool
    ess_threshold: float
    max_steps: int
    keep_paths: bool


def _counter(value: int = 0) -> np.ndarray:
    return np.array([value], np.int64)


class Estimator:
    def __init__(
        self, process: Process, options: SmcOptions, rng: np.random.Generator, interrupt: Ints, journal: Journal | None
    ) -> None:
        """Setting `interrupt[0]` ends any work, this included. A `journal` records the calling thread's runs."""
        self._process, self._options = process, options
        self._parts: list[Part] = []
        for part in process.parts():  # thousands of loci take seconds
            if interrupt[0]:
                raise InterruptedError
            self._parts.append(part)
        self.generators = rng.spawn(len(self._parts))
        self._alive: list[Packed[Any]] = []  # compiled code holds their addresses
        self._theta, self._spacing, self._interrupt = np.zeros(len(process.parameters)), np.ones(1), interrupt
        self._workspaces = [self._workspace(journal)]
        kernels = [
            Kernels(
                model=part.model.address,
                start=part.start.address,
                step=part.step.address,
                look_ahead=part.look_ahead.address if part.look_ahead else 0,
                stream=self._pack(Stream(generator)),
                span=part.span,
            )
            for part, generator in zip(self._parts, self.generators, strict=True)
        ]
        parts = len(kernels)
        self.likelihood = Likelihood(
            run_smc=multilevel_smc.address,
            parts=np.array([self._pack(part) for part in kernels], np.int64),
            longest_part=int(np.argmax(process.spans)),
            smc=self._workspaces[0],
            particles=options.particles,
            theta=self._theta,
            levels=_counter(),
            spacing=self._spacing,
            interrupt=self._interrupt,
            next_part=_counter(parts),
            parts_done=_counter(),
            dismissed=_counter(1),
            log_estimates=np.zeros(parts),
            capped=np.zeros(parts),
            steps=np.zeros(parts),
            latent=np.zeros((parts, 1 + len(process.tallies) if options.keep_paths else 0)),
            history=np.empty((LONGEST_HISTORY if options.keep_paths else 0, 2)),
            history_length=_counter(),
        )
        self.address = self._pack(self.likelihood)
        if parts > 1:
            assist(self.address, self._workspaces[0])  # dismissed at once: this only loads it

    def _pack(self, record: tuple[Any, ...]) -> int:
        self._alive.append(Packed(record))
        return self._alive[-1].address

    def _workspace(self, journal: Journal | None = None) -> int:
        options, particles = self._options, self._options.particles
        swarm = Swarm(
            theta=self._theta,
            states=np.zeros((particles, self._process.width)),
            used=_counter(),
            heights=np.zeros(particles),
            weights=np.zeros(particles),
            log_h=np.zeros(particles),
            active=np.zeros(particles + WIDTH, np.uint32),
            uniforms=np.zeros(particles + WIDTH),
            marks=np.zeros(particles),
            tallies=np.zeros((particles, len(self._process.tallies))),
            interrupt=self._interrupt,
        )
        if journal is None:
            journal = Journal.allocate(particles, MOST_JOURNAL_STEPS if options.keep_paths else 0)
        smc = Smc(
            swarm=self._pack(swarm),
            resampler=self._pack(Resampler.allocate(particles)),
            journal=self._pack(journal),
            every_step=options.every_step,
            systematic=options.systematic,
            ess_threshold=options.ess_threshold,
            max_steps=options.max_steps,
            spacing=self._spacing,
            log_scales=np.zeros(particles),
            last_log_h=np.zeros(particles),
            counters=np.zeros(COUNTERS),
        )
        return self._pack(smc)

    @contextmanager
    def helped_by(self, helpers: int) -> Iterator[None]:
        """Within this block, up to `helpers` more threads share the parts of each estimate."""
        helpers = min(helpers, len(self._parts) - 1)
        while len(self._workspaces) <= helpers:
            self._workspaces.append(self._workspace())
        self.likelihood.dismissed[0] = 0
        threads = [
            threading.Thread(target=assist, args=(self.address, workspace), name="stopwise-loci", daemon=True)
            for workspace in self._workspaces[1 : helpers + 1]
        ]
        try:
            for thread in threads:
                thread.start()
            yield
        finally:
            self.likelihood.dismissed[0] = 1
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()
