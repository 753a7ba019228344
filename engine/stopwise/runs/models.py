"""Builds the process that the [model] table describes."""

from typing import Any

import numpy as np

from stopwise.errors import InputError
from stopwise.native.records import Floats, IntTable
from stopwise.processes.coalescent.layout import Method
from stopwise.processes.coalescent.mutation import build_mutation
from stopwise.processes.coalescent.process import Coalescent
from stopwise.processes.custom import Custom
from stopwise.processes.protocol import Process
from stopwise.processes.queue import Queue
from stopwise.runs import limits
from stopwise.runs.custom import registered_process
from stopwise.runs.settings import ModelSettings, SmcSettings

_COUNTS = "model.counts"
_SMALLEST_SCALE, _LARGEST_SCALE = 1e-9, 1e9


def build_process(model: ModelSettings, smc: SmcSettings, keeps_paths: bool) -> Process:
    _numbers(list(model.truth.values()), "model.truth", "The true values")
    observations = _numbers(model.observations, "model.observations", "The observations")
    if model.kind == "coalescent":
        return _coalescent(model, Method(smc.proposal == "conditional", smc.targets == "plain", keeps_paths))
    if model.kind == "queue":
        if not 1 <= len(model.service) <= limits.MOST_STATIONS:
            raise InputError(f"Give the service rates of 1 to {limits.MOST_STATIONS} stations.", "model.service")
        return Queue(list(_scales(model.service, "model.service", "Service rates")), model.buffer)
    return Custom(registered_process(model.kind), list(observations))


def _numbers(values: list[Any], field: str, what: str) -> Floats:
    if not all(type(value) in (int, float) and abs(value) < 1e300 for value in values):
        raise InputError(f"{what} must be plain, finite numbers.", field)
    return np.array(values, float)


def _scales(values: list[Any], field: str, what: str) -> Floats:
    scales = _numbers(values, field, what)
    if not np.all((scales >= _SMALLEST_SCALE) & (scales <= _LARGEST_SCALE)):
        raise InputError(f"{what} must be above 0: from {_SMALLEST_SCALE:g} to {_LARGEST_SCALE:g}.", field)
    return scales


def count_tables(model: ModelSettings) -> list[IntTable]:
    """One table of groups by types per locus."""
    if not model.counts:
        raise InputError("There are no data. Give counts, such as 10, 5, 9, 5, or a file.", _COUNTS)
    by_locus = any(isinstance(row, list) and row and isinstance(row[0], list) for row in model.counts)
    tables = model.counts if by_locus else [model.counts]
    _at_most(len(tables), limits.MOST_LOCI, "loci")
    loci = [_count_table(table, f"Locus {at}: " if by_locus else "") for at, table in enumerate(tables, 1)]
    if len({len(table) for table in loci}) > 1:
        raise InputError("The loci differ in their number of groups. Give an untyped group a row of zeros.", _COUNTS)
    return loci


def _count_table(rows: Any, where: str) -> IntTable:
    if not (isinstance(rows, list) and rows and all(isinstance(row, list) for row in rows)):
        raise InputError(f"{where}Counts must be a list of rows, one per group, such as [[3, 1], [0, 2]].", _COUNTS)
    _at_most(len(rows), limits.MOST_GROUPS, "groups")
    _at_most(len(rows[0]), limits.MOST_TYPES, "types")
    for group, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{where}Row {group} has length {len(row)}, but row 1 has {len(rows[0])}. Write 0 for none.",
                _COUNTS,
            )
        for count in row:
            if type(count) not in (int, float) or not count >= 0 or count % 1 != 0:
                raise InputError(
                    f"{where}Group {group} has the count {count!r:.30}. Use whole numbers from 0.", _COUNTS
                )
            _at_most(count, limits.MOST_GENES, "genes at a locus")
    table = np.array(rows, np.int64)
    _at_most(table.sum(), limits.MOST_GENES, "genes at a locus")
    return table


def _at_most(number: int, most: int, what: str) -> None:
    if number > most:
        raise InputError(f"The data have more {what} than the limit of {most:,}. Choose, merge or subsample.", _COUNTS)


def _check_names(model: ModelSettings, tables: list[IntTable]) -> None:
    lists = [("group_names", model.group_names, len(tables[0])), ("locus_names", model.locus_names, len(tables))]
    if model.allele_names and len(model.allele_names) != len(tables):
        raise InputError(f"allele_names must hold one list for each of {len(tables)} loci.", "model.allele_names")
    lists += [("allele_names", names, table.shape[1]) for names, table in zip(model.allele_names, tables, strict=False)]
    for key, names, wanted in lists:
        if not (isinstance(names, list) and len(names) in (0, wanted) and all(isinstance(name, str) for name in names)):
            raise InputError(
                f"{key} must list {wanted} names in quotes to match the counts, or be left out.", f"model.{key}"
            )


def _coalescent(model: ModelSettings, method: Method) -> Coalescent:
    tables = count_tables(model)
    _check_names(model, tables)
    groups = len(tables[0])
    # A locus without genes has likelihood 1.
    tables = [table for table in tables if table.any()]
    if not any(table.sum() > 1 for table in tables):
        raise InputError("A genealogy needs at least two genes. Add some counts.", _COUNTS)
    sizes = np.ones(groups) if model.sizes is None else _scales(model.sizes, "model.sizes", "Group sizes")
    if len(sizes) != groups:
        raise InputError(f"There are {groups} groups but {len(sizes)} sizes. Give one each.", "model.sizes")
    rates = {"shared": 1, "pairwise": groups * (groups - 1) // 2, "directed": groups * (groups - 1)}[model.migration]
    if rates > limits.MOST_RATES:
        raise InputError(
            f"{groups} groups have {rates:,} {model.migration} rates, and the limit is {limits.MOST_RATES}. "
            'Use "shared" migration, or merge groups.',
            "model.migration",
        )
    types = model.types
    if model.mutation == "unknown":  # one R serves every locus
        types = types or max(table.shape[1] for table in tables)
    loci = [(table, build_mutation(model.mutation, table, types)) for table in tables]
    process = Coalescent(loci, model.migration, sizes, method, model.group_names)
    if process.footprint > limits.MOST_STATE_ENTRIES:
        raise InputError("These loci, groups and types together need too much memory. Choose fewer of them.", _COUNTS)
    return process
