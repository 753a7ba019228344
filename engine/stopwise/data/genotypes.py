"""How each locus of a Genepop file writes its genotypes, also after a spreadsheet has taken their leading zeros."""

from collections.abc import Sequence
from typing import NamedTuple

from stopwise.data.wording import listed, quoted
from stopwise.errors import InputError


class Coding(NamedTuple):
    ploidy: int
    digits: int

    def alleles(self, genotype: str) -> list[int]:
        """The known alleles: zero means missing."""
        alleles = divmod(int(genotype), 10**self.digits) if self.ploidy == 2 else (int(genotype),)
        return [allele for allele in alleles if allele]


_CODING_OF_WIDTH = {2: Coding(1, 2), 3: Coding(1, 3), 4: Coding(2, 2), 6: Coding(2, 3)}


def choose_codings(
    loci: Sequence[str], columns: Sequence[Sequence[str]], lines: Sequence[int], has_tabs: bool, notes: list[str]
) -> list[Coding]:
    """`columns` holds each locus's genotypes, from the individuals on `lines`."""
    written = [set(column) for column in columns]
    typed = [{genotype for genotype in genotypes if int(genotype)} for genotypes in written]
    lengths = [set(map(len, genotypes)) for genotypes in typed]
    has_zeros = any(len(genotype) > 1 and genotype[0] == "0" for genotypes in written for genotype in genotypes)
    is_ragged = any(seen & {1, 5} or seen >= {3, 4} for seen in lengths)
    zeros_lost = not has_zeros and (has_tabs or is_ragged)
    widest = max(max(seen, default=0) for seen in lengths)

    widths, restored = [], []
    for locus, column, genotypes, seen in zip(loci, columns, typed, lengths, strict=True):
        if not genotypes:
            width = 4
        elif zeros_lost:
            width = _width_before_loss(genotypes, widest)
        else:
            width = _written_width(locus, column, lines, seen)
        widths.append(width)
        if seen - {width}:
            restored.append(f"{locus} ({width} digits)")
    if restored:
        notes.append(f"Restored the leading zeros that a spreadsheet drops. Check the alleles of {listed(restored)}.")
    codings = [_CODING_OF_WIDTH[width] for width in widths]
    if haploid := [locus for locus, coding in zip(loci, codings, strict=True) if coding.ploidy == 1]:
        notes.append(f"Read as haploid, one gene per individual: {listed(haploid)}.")
    return codings


def _written_width(locus: str, column: Sequence[str], lines: Sequence[int], lengths: set[int]) -> int:
    width = {1: 2, 5: 6}.get(max(lengths), max(lengths))
    if lengths == {width}:
        return width
    widest = next(place for place, genotype in enumerate(column) if len(genotype) == max(lengths) and int(genotype))
    for line, genotype in zip(lines, column, strict=True):
        has_lost_one_zero = len(genotype) == width - 1 and genotype[0] != "0"
        if int(genotype) and len(genotype) != width and not has_lost_one_zero:
            raise InputError(
                f"Line {line} has the genotype {genotype} at {quoted(locus)}, and line {lines[widest]} has "
                f"{column[widest]}. Give all genotypes of a locus the same width: 2 or 3 digits if haploid, "
                "4 or 6 if diploid, with zeros for a missing allele."
            )
    return width


def _width_before_loss(genotypes: set[str], widest_in_file: int) -> int:
    longest = max(map(len, genotypes))
    numbers = [int(genotype) for genotype in genotypes]
    if longest == 4:
        # 2003 is 002003 rather than 20 and 03, if every first allele would otherwise be a multiple of ten.
        fits_three_digits = all(number % 1000 < 100 for number in numbers)
        is_telling = max(numbers) >= 2000 or all(number % 1000 < 10 for number in numbers)
        return 6 if fits_three_digits and is_telling else 4
    if longest == 3:
        # 102 is 0102 rather than a fragment length, if the second alleles are as small as allele codes are.
        largest_code = 30 if widest_in_file == 4 else 15
        return 4 if all(number % 100 <= largest_code for number in numbers) else 3
    return 6 if longest > 4 else 2
