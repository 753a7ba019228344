"""Formats that are recognised only to be refused by name, since some of them could pass for a count table."""

import re
from collections.abc import Sequence
from itertools import islice, pairwise

from stopwise.data.headings import role
from stopwise.data.ladder import SHORTEST_FRAGMENT
from stopwise.errors import InputError

_CONVERT = "Convert it to Genepop, for example with PGDSpider, or give a table of counts."
_BINARY = {
    b"\xd0\xcf\x11\xe0": "an old Excel (xls) or password-protected file. Save it as xlsx, without a password, or CSV.",
    b"\x1f\x8b": "a gzip archive. Unpack it first.",
    b"\x89HDF": "a saved run, or another HDF5 file. Open a saved run under Files, or with `stopwise summary`.",
    b"%PDF": "a PDF. Copy the table from it and paste it.",
}
_OPENINGS = {
    "VCF": r"##fileformat=vcf|#chrom\s+pos",
    "NEXUS": r"#nexus",
    "Arlequin": r"\[profile\]",
}
_LINES_SEEN = 200
_WORDS_SEEN = 5000

Words = Sequence[Sequence[str]]


def refuse_foreign_bytes(content: bytes) -> None:
    for opening, what in _BINARY.items():
        if content.startswith(opening):
            raise InputError(f"This is {what}")


def refuse_foreign_text(lines: Sequence[str]) -> None:
    top = list(islice((line.strip(' \t"') for line in lines if line.strip(" \t,;")), _LINES_SEEN))
    if "[model]" in top:
        raise InputError("This is a run file, not a data file. Open it under Files, or with `stopwise run`.")
    for name, opening in _OPENINGS.items():
        if any(re.match(opening, line, re.IGNORECASE) for line in top):
            raise InputError(f"This is a file in {name} format, which stopwise does not read. {_CONVERT}")
    words = [[word for word in re.split(r'[\s,;"]+', line, maxsplit=_WORDS_SEEN)[:_WORDS_SEEN] if word] for line in top]
    words = [row for row in words if row]
    if any(_is_genalex(words[start:]) for start in range(3)):
        raise InputError("This is a GenAlEx file, which stopwise does not read. Export it from GenAlEx as Genepop.")
    if _is_migrate([row for row in words if not row[0].startswith("#")]):
        raise InputError(f"This is a migrate-n infile, which stopwise does not read. {_CONVERT}")
    if _is_structure(words):
        raise InputError(f"This looks like a STRUCTURE file of genotypes, which stopwise does not read. {_CONVERT}")


def _is_integer(word: str) -> bool:
    return re.fullmatch(r"-?[0-9]{1,9}", word) is not None


def _has_text(words: Sequence[str]) -> bool:
    return any(character.isalpha() for word in words for character in word)


def _is_genalex(rows: Words) -> bool:
    """Numbers of loci, samples and populations, then the populations' sizes; a title; the column headings."""
    if len(rows) < 4 or len(rows[0]) < 4 or not all(map(_is_integer, rows[0])):
        return False
    _, samples, populations, *sizes = map(int, rows[0])
    return sum(sizes[:populations]) == samples and any(_has_text(row[1:]) for row in rows[1:3])


def _is_migrate(rows: Words) -> bool:
    """Numbers of populations and loci; perhaps a line of sites; a sample size and a name; then individuals."""
    if len(rows) < 3:
        return False
    first = rows[0][1:] if len(rows[0][0]) == 1 and rows[0][0].isalpha() else rows[0]
    if len(first) < 2 or not all(map(_is_integer, first[:2])):
        return False
    return any(
        _is_integer(row[0]) and _has_text(row[1:]) and not all(map(_is_integer, following))
        for row, following in pairwise(rows[1:5])
    )


def _is_structure(rows: Words) -> bool:
    """A label and whole numbers for each individual, on one line or two, perhaps under a line of loci."""
    if any(role(row[0]) == "group" or "allele" in map(role, row) for row in rows[:5]):
        return False
    body = [row for row in rows if len(row) == len(rows[-1]) > 2 and all(map(_is_integer, row[1:]))]
    if len(body) < max(2, len(rows) - 3):
        return False
    if any("-9" in row[1:] for row in body):
        return True
    labels = [row[0] for row in body]
    if labels[::2] == labels[1::2] and len(set(labels)) == len(labels) // 2 > 1:
        # Counts without names can come in pairs by chance, but not for long.
        return _has_text(labels) or labels[::2] == [str(number + 1) for number in range(max(3, len(labels) // 2))]
    loci = len(rows[0])
    if loci > 1 and all(_has_text([word]) and re.search(r"\d", word) for word in rows[0]):
        return len(body[0]) - 2 * loci in (1, 2, 3)
    populations = [int(row[1]) for row in body]
    in_blocks = populations == sorted(populations) and 1 <= populations[0] <= populations[-1] <= len(body) / 2
    are_lengths = all(int(word) >= SHORTEST_FRAGMENT for row in body for word in row[2:])
    return len(body) >= 4 and _has_text(labels) and in_blocks and are_lengths
