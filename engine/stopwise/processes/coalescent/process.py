"""The coalescent as a `Process`: its parameters, and how θ becomes rates."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from stopwise.errors import InputError
from stopwise.native.records import Floats, FloatTable, Ints, IntTable
from stopwise.processes.coalescent import exact
from stopwise.processes.coalescent.layout import Layout, Method
from stopwise.processes.coalescent.mutation import Mutation, closed_classes
from stopwise.processes.coalescent.simulate import simulate_counts
from stopwise.processes.protocol import Event, History, Parameter, Part, Process

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_VAGUE = "gamma(1, 1)"


def _subscripted(letter: str, first: int, second: int) -> str:
    return f"{letter}{first + 1}{',' if max(first, second) > 8 else ''}{second + 1}".translate(_SUBSCRIPTS)


class Coalescent(Process):
    """θ is mu, then the migration rates, then R row by row if it is unknown. Loci share it."""

    level_name = "lineages"

    def __init__(
        self,
        loci: Sequence[tuple[IntTable, Mutation]],
        migration: str,
        sizes: Floats,
        method: Method,
        group_names: Sequence[str] = (),
    ) -> None:
        self.sizes, self.group_names = sizes, tuple(group_names)
        self.layouts = [Layout(counts, mutation, method) for counts, mutation in loci]
        self.spans = tuple(layout.span for layout in self.layouts)
        self.width = max(layout.width for layout in self.layouts)
        self.footprint = sum(layout.footprint for layout in self.layouts)
        self.tallies = ("mutations", "migrations", "ancestor")

        parameters = [Parameter("mu", "μ", "mu", _VAGUE)]
        self.rate_index = np.full((len(sizes), len(sizes)), -1)
        parameters += self._rate_parameters(migration)
        self.sums = {"sum_G": range(1, len(parameters))}
        mutation = loci[0][1]
        self.matrix_index = len(parameters) if mutation.unknown else -1
        for i, j in itertools.product(range(mutation.types if mutation.unknown else 0), repeat=2):
            parameters.append(Parameter(f"R_{i + 1}_{j + 1}", _subscripted("R", i, j), "R", "dirichlet(1)", simplex=i))
        self.parameters = tuple(parameters)
        # The conditional proposal is so good that resampling mostly adds noise.
        self.default_levels = 1 if method.conditional else max(1, min(8, *self.spans))

    def _rate_parameters(self, migration: str) -> list[Parameter]:
        groups = len(self.sizes)
        if migration == "shared":
            self.rate_index[~np.eye(groups, dtype=bool)] = 1
            return [Parameter("G", "G", "G", _VAGUE, may_be_zero=True)] if groups > 1 else []
        directed, rates = migration == "directed", []
        for a, b in (itertools.permutations if directed else itertools.combinations)(range(groups), 2):
            label = _subscripted("G", a, b)
            if self.group_names:
                label += f" ({self.group_names[a]} {'→' if directed else '↔'} {self.group_names[b]})"
            rates.append(Parameter(f"G_{a + 1}_{b + 1}", label, "G", _VAGUE, may_be_zero=True))
            self.rate_index[a, b] = len(rates)
            if not directed:
                self.rate_index[b, a] = len(rates)
        return rates

    def parts(self) -> Iterator[Part]:
        return (layout.part(self.sizes, self.rate_index, self.matrix_index) for layout in self.layouts)

    def _rates(self, theta: Floats) -> FloatTable:
        return np.where(self.rate_index >= 0, theta[self.rate_index], 0.0)

    def _mutation(self, layout: Layout, theta: Floats) -> Mutation:
        if self.matrix_index < 0:
            return layout.mutation
        return Mutation.from_matrix(theta[self.matrix_index :].reshape(layout.mutation.types, -1))

    def _reachable(self, layout: Layout, rates: FloatTable) -> Ints:
        """The groups that the sample's ancestors can visit."""
        reached = layout.counts.sum(axis=1) > 0
        while not np.array_equal(wider := reached | rates[reached].any(axis=0), reached):
            reached = wider
        return np.flatnonzero(reached)

    def check(self, theta: Floats) -> None:
        rates = self._rates(theta)
        if np.count_nonzero(rates) == len(rates) * (len(rates) - 1):
            return
        for layout in self.layouts:
            groups = self._reachable(layout, rates)
            traps = closed_classes(rates[np.ix_(groups, groups)])
            if len(traps) > 1 and layout.span > 0:
                first, second = (self._group_name(groups[trap[0]]) for trap in traps[:2])
                raise InputError(
                    f"Lineages in {first} and {second} can never meet, so the sample has no common ancestor. "
                    "Let some migration rate between them be above 0.",
                    "prior.G",
                )

    def exact_log_likelihood(self, theta: Floats, seconds: float) -> float | None:
        rates, loci = self._rates(theta), []
        for layout in self.layouts:
            groups = self._reachable(layout, rates)
            counts, mutation = layout.counts[groups], self._mutation(layout, theta)
            seconds -= exact.solve_seconds(counts, mutation)
            if seconds < 0:
                return None
            loci.append((counts, mutation, theta[0], rates[np.ix_(groups, groups)], self.sizes[groups]))
        return sum(exact.log_probability(*locus) for locus in loci)

    def simulate(self, theta: Floats, rng: np.random.Generator) -> list[IntTable]:
        """New counts for each locus, with as many genes in each group as it has now."""
        rates = self._rates(theta)
        return [
            simulate_counts(layout.counts.sum(axis=1), self._mutation(layout, theta), theta[0], rates, self.sizes, rng)
            for layout in self.layouts
        ]

    def level_value(self, heights: Floats) -> Floats:
        return self.spans[0] + 1 - np.asarray(heights, float)

    def _group_name(self, group: int) -> str:
        return self.group_names[group] if self.group_names else f"group {group + 1}"

    def describe_history(self, history: History) -> list[Event]:
        """The first locus's events, from the sample back to its ancestor."""
        groups, events = len(self.sizes), []
        for mark in history.marks:
            source, target = divmod(int(mark), groups * self.layouts[0].columns + 1)
            (kind, group), (new_kind, new_group) = divmod(source, groups), divmod(target - 1, groups)
            where = f" in {self._group_name(group)}" if groups > 1 else ""
            if target == 0:
                events.append(Event("merger", f"two lineages of type {kind + 1} merge{where}", (group, kind)))
                continue
            name, text = "mutation", f"type {kind + 1} arose from type {new_kind + 1}{where}"
            if new_group != group:
                name, text = "migration", f"type {kind + 1}{where} came from {self._group_name(new_group)}"
            events.append(Event(name, text, (group, kind), (new_group, new_kind)))
        return events
