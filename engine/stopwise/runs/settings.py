"""The settings of a run: the one definition behind the widgets, the run file and the Python API.

Here each value is checked by itself. `Problem` checks that they fit together.
"""

import copy
import difflib
import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import param

from stopwise.errors import InputError
from stopwise.runs import limits

if TYPE_CHECKING:
    from stopwise.data import Dataset

_MOST_GROUPS_FOR_PAIRWISE = 4


def unknown_key(key: str, known: Iterable[str], where: str, field: str | None = None) -> InputError:
    known = list(known)
    nearest = difflib.get_close_matches(key, known, n=1, cutoff=0.5)
    mend = f"Did you mean {nearest[0]!r}?" if nearest else f"Use one of: {', '.join(known[:20])}."
    return InputError(f"{where} has no {key[:60]!r}. {mend}", field)


def _plain(value: Any) -> Any:
    """A private copy in built-in types, such as TOML and JSON hold."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple | range) else value


def _wanted(parameter: param.Parameter) -> str:
    if isinstance(parameter, param.Selector):
        return "one of " + ", ".join(f'"{option}"' for option in parameter.objects)
    if isinstance(parameter, param.Number):
        low, high = parameter.bounds or (0, 0)
        start = f"from {low:,} to" if parameter.inclusive_bounds[0] else f"above {low:,} and at most"
        return f"a {'whole ' if isinstance(parameter, param.Integer) else ''}number {start} {high:,}"
    kinds = {param.Boolean: "true or false", param.List: "a list in [brackets]", param.Dict: "a table of names"}
    return kinds.get(type(parameter), "text in quotes")


class Section(param.Parameterized):
    """One table of the run file."""

    key: ClassVar[str]

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_") or name == "name":
            super().__setattr__(name, value)
            return
        if name not in self.keys():
            raise unknown_key(name, self.keys(), f"[{self.key}]", f"{self.key}.{name}")
        parameter, value = self.param[name], self._read(name, _plain(value))
        try:
            if isinstance(parameter, param.Number) and value is not None:
                if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
                    raise ValueError
                value = int(value) if isinstance(parameter, param.Integer) and value == int(value) else value
            parameter._validate(value)
        except (ValueError, TypeError, OverflowError):
            raise InputError(f"{name} must be {_wanted(parameter)}, not {value!r:.60}.", f"{self.key}.{name}") from None
        super().__setattr__(name, value)

    def _read(self, name: str, value: Any) -> Any:
        """Brings the other ways of writing a value to its one form."""
        return value

    @classmethod
    def keys(cls) -> list[str]:
        return [name for name in cls.param if name != "name"]

    def fill(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            if name not in self.keys():
                raise unknown_key(str(name), self.keys(), f"[{self.key}]", f"{self.key}.{name}")
            setattr(self, name, value)

    def to_dict(self) -> dict[str, Any]:
        """Every value that is set, defaults included, so that a saved run doesn't change when a default does."""
        values = {name: getattr(self, name) for name in self.keys()}
        return {name: copy.deepcopy(value) for name, value in values.items() if value not in (None, [], {})}


class ModelSettings(Section):
    key = "model"

    kind = param.String("coalescent", label="Process", doc="The coalescent, the overflowing queue, or one of your own.")
    counts = param.List([], label="Counts", doc="Genes of each type, one row per group; or one such table per locus.")
    types = param.Integer(
        None, bounds=(1, limits.MOST_TYPES), label="Types d", doc="All possible types, unseen ones included."
    )
    mutation = param.Parameter(
        "uniform", label="Mutation", doc="What a mutant becomes: uniform, stepwise, unknown, a vector or a matrix."
    )
    migration: Any = param.Selector(
        objects=["pairwise", "shared", "directed"],
        label="Migration",
        doc="A rate per pair, one for all, or one each way.",
    )
    sizes = param.List(None, allow_None=True, label="Group sizes", doc="Relative sizes of the groups; 1 if left out.")
    group_names = param.List([], label="Groups", doc="A name for each group.")
    locus_names = param.List([], label="Loci", doc="A name for each locus.")
    allele_names = param.List([], label="Alleles", doc="For each locus, a name for each type.")
    service = param.List([1.0], label="Service rates", doc="The queue's stations, in series.")
    buffer = param.Integer(
        20, bounds=(2, limits.LARGEST_BUFFER), label="Buffer", doc="The queue held this many jobs before it emptied."
    )
    observations = param.List([], label="Observations y", doc="The data of a process of your own.")
    truth = param.Dict({}, label="True values", doc="The parameters that simulated data were drawn with.")

    def _read(self, name: str, value: Any) -> Any:
        is_vector = name == "counts" and isinstance(value, list) and value and not isinstance(value[0], list)
        return [value] if is_vector else value

    def to_dict(self) -> dict[str, Any]:
        values = super().to_dict()
        if self.kind != "queue":
            values = {name: value for name, value in values.items() if name not in ("service", "buffer")}
        if self.kind != "coalescent":
            values = {name: values[name] for name in ("kind", "service", "buffer", "observations") if name in values}
        return values

    def use_dataset(self, dataset: "Dataset") -> None:
        """Take a dataset's counts and names, and drop what described the data before."""
        tables = [locus.counts.tolist() for locus in dataset.loci]
        self.fill(
            {
                "kind": "coalescent",
                "counts": tables[0] if len(tables) == 1 else tables,
                "group_names": dataset.groups,
                "locus_names": [locus.name for locus in dataset.loci],
                "allele_names": [locus.alleles for locus in dataset.loci],
                "migration": "shared" if len(dataset.groups) > _MOST_GROUPS_FOR_PAIRWISE else self.migration,
                "types": None,
                "sizes": None,
                "truth": {},
            }
        )


class PriorSettings(Section):
    key = "prior"

    laws = param.Dict({}, label="Priors", doc="A law such as gamma(1, 1), or a fixed number, for each parameter.")

    def fill(self, values: Mapping[str, Any]) -> None:
        for name, law in values.items():
            if not isinstance(_plain(law), str | int | float):
                raise InputError(f'The prior of {name} must be a number, or text like "gamma(1, 1)".', f"prior.{name}")
        self.laws = {**self.laws, **values}

    def to_dict(self) -> dict[str, Any]:
        return dict(self.laws)


class SmcSettings(Section):
    key = "smc"

    particles = param.Integer(
        100, bounds=(1, limits.MOST_PARTICLES), label="Particles N", doc="More particles: less noise, more time."
    )
    proposal: Any = param.Selector(
        objects=["conditional", "griffiths-tavare"],
        label="Proposal",
        doc="How a genealogy is guessed, backwards in time.",
    )
    targets: Any = param.Selector(
        objects=["look-ahead", "plain"],
        label="Targets",
        doc="Whether a weight allows for the path that is still to come.",
    )
    resample_at: Any = param.Selector(
        objects=["levels", "every-step", "never"],
        label="Resample at",
        doc="Levels (Algorithm 2), or every step (Algorithm 1).",
    )
    resampling: Any = param.Selector(
        objects=["multinomial", "systematic"], label="Resampling", doc="Systematic resampling adds less noise."
    )
    ess_threshold = param.Number(
        1.0, bounds=(0, 1), label="ESS threshold", doc="Resample only when ESS / N is below this; 1 means always."
    )
    max_steps = param.Integer(
        100_000,
        bounds=(1, limits.MOST_STEPS),
        label="Cap on steps",
        doc="A particle that takes more steps to reach a level is dropped, and counted.",
    )
    keep_paths = param.Boolean(False, label="Keep paths", doc="Also sample the hidden history and its length τ.")


class LevelSettings(Section):
    key = "levels"

    choices = param.String("", label="Choices of p", doc="The numbers of levels: 14, or 8..28, or 10, 20, 33, or auto.")
    weight = param.String(
        "1", label="Weight Λθ(p)", doc="Arithmetic in p and the parameters, such as mu ** p; or auto."
    )
    spacing = param.String(
        "even",
        label="Spacing",
        doc="even, dense-start, dense-end, or an exponent: level n stands at (n/p) to its power.",
    )

    def _read(self, name: str, value: Any) -> Any:
        if name == "choices" and isinstance(value, list):
            return ", ".join(map(str, value)) if value else value
        return str(value) if type(value) in (int, float) else value


class ChainSettings(Section):
    key = "chain"

    chains = param.Integer(2, bounds=(1, limits.MOST_CHAINS), label="Chains", doc="Two or more let R-hat compare them.")
    iterations = param.Integer(
        10_000, bounds=(1, limits.MOST_ITERATIONS), label="Iterations", doc="Per chain, after warm-up."
    )
    warmup = param.Integer(
        1000, bounds=(0, limits.MOST_ITERATIONS), label="Warm-up", doc="First iterations, left out of the estimates."
    )
    step = param.Number(
        None,
        bounds=(0, 100),
        inclusive_bounds=(False, True),
        label="Step",
        doc="The random walk's sd on the log scale. Left empty, it is tuned in warm-up.",
    )
    covariance = param.List(
        None, allow_None=True, label="Covariance", doc="Of the random walk on the log scale, in place of a step."
    )
    seed = param.Integer(1, bounds=(0, 2**63 - 1), label="Seed", doc="The same seed gives the same draws.")


class Settings:
    """All that defines a run. Each argument is a table of the run file, as a dict."""

    __slots__ = ("chain", "levels", "model", "prior", "smc")
    SECTIONS = ("model", "prior", "smc", "levels", "chain")

    def __init__(
        self,
        *,
        model: Mapping[str, Any] | None = None,
        prior: Mapping[str, Any] | None = None,
        smc: Mapping[str, Any] | None = None,
        levels: Mapping[str, Any] | None = None,
        chain: Mapping[str, Any] | None = None,
    ) -> None:
        self.model, self.prior, self.smc = ModelSettings(), PriorSettings(), SmcSettings()
        self.levels, self.chain = LevelSettings(), ChainSettings()
        self._fill({"model": model, "prior": prior, "smc": smc, "levels": levels, "chain": chain})

    def _fill(self, tables: Mapping[str, Any]) -> "Settings":
        for key, values in tables.items():
            if key not in self.SECTIONS:
                raise unknown_key(str(key), self.SECTIONS, "The top level")
            if not isinstance(values, Mapping | None):
                raise InputError(f"{key} must be a table: write [{key}] on a line, with its settings below.", key)
            getattr(self, key).fill(values or {})
        return self

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any]) -> "Settings":
        return cls()._fill(tables)

    def to_dict(self) -> dict[str, dict[str, Any]]:
        return {key: getattr(self, key).to_dict() for key in self.SECTIONS}

    def copy(self) -> "Settings":
        return self.from_dict(self.to_dict())

    def replace(self, **tables: Mapping[str, Any]) -> "Settings":
        """A copy with some values changed: `settings.replace(smc={"particles": 50})`."""
        return self.copy()._fill(tables)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Settings) and self.to_dict() == other.to_dict()

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        return f"Settings({', '.join(f'{key}={values!r}' for key, values in self.to_dict().items())})"
