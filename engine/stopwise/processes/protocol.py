"""What inference needs from a stopped process.

A process is one or more independent parts (loci), each with up to three kernels. A kernel takes the addresses of
the part's own model, of the `Swarm` and of a `Stream`, and a range `first, last`:

- `start` builds whatever depends on θ, puts particles `first..last` in the starting state, and returns the log of
  the weight with which each begins.
- `step` moves the particles `active[first:last]` one step, sets their heights, and multiplies their weights. The
  step that reaches the top includes the observation density. It returns NaN if it failed.
- `look_ahead` sets `log_h`, which it finds at 0, of the particles `active[first:last]`. It is optional.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from stopwise.native.records import Floats, FloatTable, Indices, Ints, Packed, Rng

# Keeps a uniform draw, once scaled and rounded, below the total that it was scaled to.
BELOW_ONE = 1 - 2.0**-50
# The most particles that `step` gets in one call. An interrupt is noticed between calls.
STEPS_AT_ONCE = 256


class Swarm(NamedTuple):
    """The particles, as a process sees them."""

    theta: Floats
    states: FloatTable
    used: Ints  # how many leading entries of a state are in use; resampling copies only those
    heights: Floats  # the level function: 0 at the start, the part's span where the process stops
    weights: Floats
    log_h: Floats
    active: Indices  # like `uniforms`, it has spare places at the end, so that whole lanes can be read
    uniforms: Floats  # scratch, one per active particle
    marks: Floats  # what the last step was, in the process's own code; needed only when paths are kept
    tallies: FloatTable  # running values of the process's `tallies`; likewise
    interrupt: Ints  # once it is set the run is void, and a slow kernel should return at once


class Stream(NamedTuple):
    rng: Rng


class HasAddress(Protocol):
    @property
    def address(self) -> int: ...


@dataclass(frozen=True)
class Part:
    """One independent factor of the likelihood, with scratch space for one chain."""

    model: Packed[Any]
    width: int
    span: int
    start: HasAddress
    step: HasAddress
    look_ahead: HasAddress | None = None


@dataclass(frozen=True)
class Parameter:
    name: str
    label: str
    family: str  # the key under [prior] that covers it when it has none of its own
    default_prior: str
    may_be_zero: bool = False
    simplex: int = -1  # parameters with the same number here sum to 1


class History(NamedTuple):
    """One path: after each step, the height and the process's mark."""

    heights: Floats
    marks: Floats


class Event(NamedTuple):
    """One step of a history. `source` and `target` are (group, type) in the coalescent, counting from 0."""

    kind: str
    text: str
    source: tuple[int, int] | None = None
    target: tuple[int, int] | None = None


class Process(ABC):
    """A stopped process with its data."""

    parameters: tuple[Parameter, ...]
    level_name: str  # what the level function counts, for an axis
    spans: tuple[int, ...]  # per part, the height at which it stops, which is also its largest p
    width: int  # of the widest state
    default_levels: int
    footprint: int = 0  # roughly how many numbers a chain keeps for its parts, beside the particles
    tallies: tuple[str, ...] = ()
    sums: Mapping[str, range] = {}  # names for sums of parameters, which a level rule may use

    @abstractmethod
    def parts(self) -> Iterable[Part]:
        """Fresh parts for one chain."""

    def exact_log_likelihood(self, theta: Floats, seconds: float) -> float | None:
        """log Z. None if it is unknown or would take longer than about `seconds`; NaN if only this θ is too extreme."""
        return None

    def check(self, theta: Floats) -> None:  # noqa: B027
        """Raise InputError if the process can never stop at θ."""

    def level_value(self, heights: Floats) -> Floats:
        """Heights in the units of `level_name`."""
        return np.asarray(heights, float)

    def describe_history(self, history: History) -> list[Event]:
        return [Event("step", f"{self.level_name} {value:g}") for value in self.level_value(history.heights)]
