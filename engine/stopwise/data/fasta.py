"""Aligned DNA sequences, collapsed to haplotypes."""

import io
import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from stopwise.data.dataset import Dataset
from stopwise.data.tally import ONLY_GROUP, ONLY_LOCUS, Tally
from stopwise.data.wording import counted, quoted
from stopwise.errors import InputError

_NOT_A_BASE = re.compile(r"[^-ACGTURYSWKMBDHVNX?.~\s]", re.IGNORECASE | re.ASCII)
_MOST_TITLE_LINES = 5


def is_fasta(lines: Sequence[str]) -> bool:
    """A name, perhaps under a title, and then a sequence. A table may have a row such as ">200,3,4"."""
    written = [line.strip() for line in lines[:1000] if line.strip() and not line.startswith((";", "#"))]
    return any(
        line.startswith(">") and (index == 0 or not _NOT_A_BASE.search(following))
        for index, (line, following) in enumerate(pairwise(written[: _MOST_TITLE_LINES + 1]))
    )


def read_fasta(lines: Sequence[str], group_pattern: str | None) -> Dataset:
    starts, names, sequences = _read_alignment(lines)
    notes: list[str] = []
    haplotypes = _comparable_columns(sequences, notes)
    if group_pattern:
        groups = _groups_from_names(names, starts, group_pattern)
    else:
        groups = [ONLY_GROUP] * len(names)
        notes.append('All sequences are in one group. A group pattern, such as "_2", takes groups from their names.')
    tally = Tally()
    labels: dict[bytes, str] = {}
    for group, haplotype in zip(groups, haplotypes, strict=True):
        tally.add(ONLY_LOCUS, group, labels.setdefault(haplotype, f"H{len(labels) + 1}"), 1)
    summary = (
        f"Collapsed {counted(len(names), 'sequence')} of {counted(len(sequences[0]), 'column')} to "
        f"{counted(len(labels), 'haplotype')}, numbered in the file's order."
    )
    return tally.dataset("FASTA", [summary, *notes])


def _read_alignment(lines: Sequence[str]) -> tuple[list[int], list[str], list[str]]:
    """The line, name and sequence of each record."""
    from Bio.SeqIO.FastaIO import SimpleFastaParser

    starts, kept = [], []
    for number, line in enumerate(map(str.strip, lines), start=1):
        if line.startswith(">"):
            starts.append(number)
        elif not starts or line.startswith((";", "#")):
            continue
        elif wrong := _NOT_A_BASE.search(line):
            raise InputError(f"Line {number}: {quoted(wrong[0])} is not a DNA base. Write N for an unknown base.")
        kept.append(line.replace("\t", " "))
    records = list(SimpleFastaParser(io.StringIO("\n".join(kept))))
    names = [name.strip() for name, _ in records]
    sequences = [sequence.upper().replace("U", "T").replace("~", "-") for _, sequence in records]
    for start, name, sequence in zip(starts, names, sequences, strict=True):
        if not sequence:
            raise InputError(f"Line {start}: no sequence follows the name {quoted(name)}. Add it, or delete the name.")
        if len(sequence) != len(sequences[0]):
            raise InputError(
                f"Line {start}: {quoted(name)} has length {len(sequence):,}, but {quoted(names[0])} has length "
                f"{len(sequences[0]):,}. Align the sequences first, for example with MAFFT or MUSCLE."
            )
    return starts, names, sequences


def _comparable_columns(sequences: Sequence[str], notes: list[str]) -> list[bytes]:
    # Gaps at either end pad a short read; they are not deletions.
    padded = (each.lstrip("-").rjust(len(each), "N").rstrip("-").ljust(len(each), "N") for each in sequences)
    bases = np.frombuffer("".join(padded).encode(), dtype=np.uint8).reshape(len(sequences), -1)
    if (dots := bases == ord(".")).any():
        bases = np.where(dots, bases[0], bases)
        notes.append("A dot was read as the base of the first sequence.")
    is_known = np.zeros(256, dtype=bool)
    is_known[list(b"ACGT-")] = True
    kept = bases[:, is_known[bases].all(axis=0)]
    if not kept.size:
        raise InputError("Every column has an unknown base in some sequence. Remove the least complete sequences.")
    if left_out := bases.shape[1] - kept.shape[1]:
        notes.append(f"Left out {counted(left_out, 'column')} with an unknown or ambiguous base.")
    else:
        notes.append("Every base is known, so no column was left out.")
    if any("-" in sequence for sequence in sequences):
        gapped = counted(int((kept == ord("-")).any(axis=0).sum()), "column")
        notes.append(f"A gap inside a sequence counts as a fifth base ({gapped}); a gap at either end, as unknown.")
    else:
        notes.append("There are no gaps.")
    return [row.tobytes() for row in kept]


def _groups_from_names(names: Sequence[str], starts: Sequence[int], pattern: str) -> list[str]:
    parts = re.fullmatch(r"(\D)(-?[1-9][0-9]?)", pattern)
    if not parts:
        raise InputError(
            f"The group pattern {quoted(pattern)} is not a separator and a field number. "
            'For names like "bee12_Peru", write "_2", or "_-1" to count from the end.'
        )
    separator, field = parts[1], int(parts[2])
    groups = []
    for start, name in zip(starts, names, strict=True):
        fields = name.split(None if separator == " " else separator)
        group = fields[field - (field > 0)].strip() if len(fields) >= max(2, abs(field)) else ""
        if not group:
            raise InputError(
                f"Line {start}: the name {quoted(name)} has no field {field} when split at {quoted(separator)}. "
                "Rename the sequence, or change the group pattern."
            )
        groups.append(group)
    return groups
