"""Genepop files: a title, the loci, and the individuals of each group under a line that says Pop."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from stopwise.data import limits
from stopwise.data.dataset import Dataset
from stopwise.data.genotypes import choose_codings
from stopwise.data.tally import Tally
from stopwise.data.wording import counted, listed, quoted
from stopwise.errors import InputError

# What a spreadsheet leaves around a cell.
_PADDING = ' \t,;"'
_POP = re.compile(r"pop(?: ([^,;\t]+))?", re.IGNORECASE)
_NOT_A_GENOTYPE = re.compile(r"[^0-9 ]|[0-9]{7}")
_TO_SPACES = str.maketrans(_PADDING, " " * len(_PADDING))


@dataclass
class _Individual:
    line: int
    name: str
    group: int
    genotypes: list[str] = field(default_factory=list)


def is_genepop(lines: Sequence[str]) -> bool:
    return _first_pop_line(lines) is not None


def read_genepop(lines: Sequence[str]) -> Dataset:
    start = _first_pop_line(lines) or 0
    titles, individuals = _read_individuals(lines, start)
    notes: list[str] = []
    loci = _locus_names(lines[:start], len(individuals[0].genotypes), notes)
    for individual in individuals:
        if len(individual.genotypes) != len(loci):
            raise InputError(
                f"Line {individual.line} has {counted(len(individual.genotypes), 'genotype')}, but the file names "
                f"{counted(len(loci), 'locus', 'loci')}. Give one genotype per locus, with zeros for a missing one."
            )
    groups = _group_names(titles, individuals, notes)
    columns = list(zip(*(individual.genotypes for individual in individuals), strict=True))
    has_tabs = any("\t" in line.strip() for line in lines[start:])
    codings = choose_codings(loci, columns, [individual.line for individual in individuals], has_tabs, notes)

    tally = Tally(groups)
    membership = [individual.group for individual in individuals]
    missing = half_missing = 0
    for locus, column, coding in zip(loci, columns, codings, strict=True):
        genes: Counter[tuple[int, int]] = Counter()
        for (genotype, group), times in Counter(zip(column, membership, strict=True)).items():
            alleles = coding.alleles(genotype)
            missing += times * (not alleles)
            half_missing += times * (0 < len(alleles) < coding.ploidy)
            for allele in alleles:
                genes[allele, group] += times
        tally.add_locus(locus)
        for (allele, group), times in sorted(genes.items()):
            tally.add(locus, groups[group], str(allele), times)
    if missing:
        notes.append(f"Left out {counted(missing, 'missing genotype')}.")
    if half_missing:
        notes.append(f"Kept the one known gene of {counted(half_missing, 'half-missing genotype')}.")
    return tally.dataset("Genepop", [f"Read {counted(len(individuals), 'individual')}.", *notes])


def _first_pop_line(lines: Sequence[str]) -> int | None:
    for index, line in enumerate(lines[1:-1], start=1):
        pop = _POP.fullmatch(line.strip(_PADDING))
        # "Pop North" could be the header of a table, unless an individual follows.
        if pop and (not pop[1] or re.match(r"[^,]*,\s+[0-9]{2,6}(\s|$)", lines[index + 1])):
            return index
    return None


def _read_individuals(lines: Sequence[str], start: int) -> tuple[list[str], list[_Individual]]:
    """The text after each Pop, and the individuals."""
    titles: list[str] = []
    individuals: list[_Individual] = []
    for number, line in enumerate(lines[start:], start=start + 1):
        if not line.strip(_PADDING):
            continue
        if pop := _POP.fullmatch(line.strip(_PADDING)):
            titles.append((pop[1] or "").strip())
            limits.check_groups(len(titles))
            continue
        name, separator, genotypes = line.partition("," if "," in line else "\t")
        group = len(titles) - 1
        is_continuation = "," not in line and not line.strip("0123456789" + _PADDING)
        if (
            is_continuation
            and individuals
            and individuals[-1].group == group
            and "," in lines[individuals[-1].line - 1]
        ):
            genotypes = line
        elif separator:
            individuals.append(_Individual(number, " ".join(name.strip(_PADDING).split()), group))
        else:
            raise InputError(
                f"Line {number} of this Genepop file has no comma: {quoted(line.strip())}. "
                'Write an individual as its name, a comma and its genotypes, such as "a1, 0102 0303".'
            )
        genotypes = genotypes.translate(_TO_SPACES)
        if _NOT_A_GENOTYPE.search(genotypes):
            wrong = next((word for word in genotypes.split(" ") if _NOT_A_GENOTYPE.search(word)), genotypes)
            raise InputError(
                f"Line {number}: {quoted(wrong)} is not a Genepop genotype. "
                "Write 2 or 3 digits for each allele, and zeros for a missing one."
            )
        individuals[-1].genotypes += genotypes.split()
    if not individuals:
        raise InputError(f"No individuals follow the Pop on line {start + 1}. Check that the file is complete.")
    return titles, individuals


def _locus_names(preamble: Sequence[str], genotypes: int, notes: list[str]) -> list[str]:
    def names_in(lines: Sequence[str], separators: str = r"[,;\t]") -> list[str]:
        return [name for line in lines for cell in re.split(separators, line) if (name := cell.strip(_PADDING))]

    limits.check_loci(genotypes)
    limits.check_cells(sum(line.count(mark) for line in preamble for mark in _PADDING) + len(preamble))
    names = names_in(preamble[1:])
    if len(names) != genotypes:
        # Pasting adds blank lines above the title, or takes a blank title away.
        written = [line for line in preamble if line.strip(_PADDING)]
        readings = (names_in(written[1:]), names_in(written), names_in(written[-1:], r"[,;\s]"))
        if fitting := [reading for reading in readings if len(reading) == genotypes]:
            names = fitting[0]
            notes.append(f"The loci are not where Genepop has them, from line 2 on. Took them to be {listed(names)}.")
    if not names:
        raise InputError(f"No loci are named above the Pop on line {len(preamble) + 1}. List them under the title.")
    limits.check_loci(len(names))
    return _distinct(names, "loci", notes)


def _group_names(titles: Sequence[str], individuals: Sequence[_Individual], notes: list[str]) -> list[str]:
    """Genepop has no place for a group's name, so people repeat it as the name of each individual."""
    members: list[set[str]] = [set() for _ in titles]
    for individual in individuals:
        members[individual.group].add(individual.name)
    names = [title or (min(shared) if len(shared) == 1 else "") for title, shared in zip(titles, members, strict=True)]
    if not all(names):
        notes.append("Groups whose individuals do not share one name are numbered in the file's order.")
    return _distinct([name or f"Pop {number}" for number, name in enumerate(names, start=1)], "groups", notes)


def _distinct(names: Sequence[str], what: str, notes: list[str]) -> list[str]:
    distinct: dict[str, None] = {}
    for place, name in enumerate(names, start=1):
        while name in distinct:
            name = f"{name} ({place})"
        distinct[name] = None
    if renamed := [new for old, new in zip(names, distinct, strict=True) if old != new]:
        notes.append(f"Some {what} share a name and were kept apart as {listed(renamed)}.")
    return list(distinct)
