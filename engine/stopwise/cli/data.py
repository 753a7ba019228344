"""`stopwise data`: show what is read from a data file."""

import argparse
import json
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stopwise.data import Dataset, Locus

_PAGE_WIDTH = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a count table (text or xlsx), Genepop or aligned FASTA"
    )
    parser.add_argument("--groups-in", choices=["rows", "columns"], help="where a count table has its groups")
    parser.add_argument(
        "--group-pattern",
        metavar="PATTERN",
        help="the group in a FASTA name, as a separator and a field number: _2 finds Peru in bee12_Peru",
    )


def execute(arguments: argparse.Namespace) -> None:
    from stopwise.data import read_data

    dataset = read_data(arguments.file, groups_in=arguments.groups_in, group_pattern=arguments.group_pattern)
    text = json.dumps(dataset.to_json()) if arguments.json else _describe(dataset)
    encoding = sys.stdout.encoding or "utf-8"  # names may be in a script that the terminal lacks
    print(text.encode(encoding, errors="backslashreplace").decode(encoding))


def _describe(dataset: "Dataset") -> str:
    from stopwise.data.wording import counted

    size = f"{counted(len(dataset.groups), 'group')}, {counted(len(dataset.loci), 'locus', 'loci')}"
    lines = [f"{dataset.format}: {size}"]
    for locus in dataset.loci:
        genes = int(locus.counts.sum())
        lines += ["", f"{locus.name}: {counted(genes, 'gene')}, {counted(len(locus.alleles), 'allele')}"]
        lines += _table(dataset.groups, locus) if genes else []
    notes = list(dataset.notes)
    if dataset.orientation_guessed:
        notes.append(f"To swap them, add --groups-in {'columns' if dataset.groups_in == 'rows' else 'rows'}.")
    lines += ["", *(textwrap.fill(note, _PAGE_WIDTH, initial_indent="- ", subsequent_indent="  ") for note in notes)]
    return "\n".join(lines).rstrip()


def _table(groups: tuple[str, ...], locus: "Locus") -> list[str]:
    """Groups by alleles, continued below where the page is too narrow."""
    columns = [[allele, *map(str, counts)] for allele, counts in zip(locus.alleles, locus.counts.T, strict=True)]
    columns.append(["Total", *map(str, locus.counts.sum(axis=1))])
    names = [name.ljust(max(map(len, groups))) for name in ("", *groups)]
    lines: list[str] = []
    block = names
    for column in columns:
        width = max(map(len, column)) + 2
        if block is not names and len(block[0]) + width > _PAGE_WIDTH:
            lines, block = [*lines, *block, ""], names
        block = [line + cell.rjust(width) for line, cell in zip(block, column, strict=True)]
    return lines + block
