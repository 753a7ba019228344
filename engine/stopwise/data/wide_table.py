"""Count tables with groups along one side and alleles along the other."""

from collections.abc import Sequence
from dataclasses import replace

from stopwise.data.cells import Row
from stopwise.data.dataset import Dataset, GroupsIn
from stopwise.data.headings import Role, kind_of_names, role
from stopwise.data.ladder import SHORTEST_FRAGMENT
from stopwise.data.layout import Layout, find_layout, refuse_unmarked_header
from stopwise.data.numerals import CountReader, allele_name
from stopwise.data.tally import ONLY_LOCUS, Tally
from stopwise.data.totals import without_totals
from stopwise.data.wording import quoted
from stopwise.errors import InputError


def read_wide_table(rows: list[Row], is_spaced: bool, groups_in: GroupsIn | None) -> Dataset:
    notes: list[str] = []
    layout = without_totals(find_layout(rows, is_spaced, notes), notes)
    refuse_unmarked_header(layout)
    header, body, name_columns = layout
    corners = [role(cell) for cell in header.cells[:name_columns]] if header else []
    if header and corners in (["individual"], ["locus"]):
        raise InputError(
            f"Line {header.line}: this table has one row for each {corners[0]}, and not counts of alleles by group. "
            "Save genotypes as Genepop, or counts with the columns locus, population, allele and count."
        )
    reader = CountReader((cell for row in body for cell in row.cells[name_columns:]), notes)
    counts = [[reader.count(cell, row.line) for cell in row.cells[name_columns:]] for row in body]
    if not counts or not counts[0]:
        raise InputError(f"The table that begins on line {rows[0].line} has names but no counts. Add them.")
    loci, row_names = _row_names(layout, corners)
    column_names = _column_names(layout)

    is_guess = False
    if groups_in is None:
        groups_in = _stated_orientation(corners, row_names, column_names)
    if groups_in is None:
        groups_in = _likely_orientation(row_names, len(counts[0]))
        is_guess = bool(row_names) or min(len(counts), len(counts[0])) > 1
    doubt = " The header does not say so: if it is wrong, swap rows and columns." if is_guess else ""
    notes.append(
        f"Read with groups in {groups_in} and alleles in {'columns' if groups_in == 'rows' else 'rows'}.{doubt}"
    )
    if name_columns and not header:
        notes.append("There is no header: the first column was read as names, and the first row as counts.")

    row_stem, column_stem = ("Group ", "A") if groups_in == "rows" else ("A", "Group ")
    row_names = row_names or [f"{row_stem}{place + 1}" for place in range(len(counts))]
    column_names = column_names or [f"{column_stem}{place + 1}" for place in range(len(counts[0]))]
    row_names, column_names = (
        (row_names, list(map(allele_name, column_names)))
        if groups_in == "rows"
        else (list(map(allele_name, row_names)), column_names)
    )
    tally = Tally()
    for locus, row_name, row in zip(loci, row_names, counts, strict=True):
        for column_name, genes in zip(column_names, row, strict=True):
            group, allele = (row_name, column_name) if groups_in == "rows" else (column_name, row_name)
            tally.add(locus, group, allele, genes)
    return replace(tally.dataset("Count table", notes), groups_in=groups_in, orientation_guessed=is_guess)


def _row_names(layout: Layout, corners: list[Role | None]) -> tuple[list[str], list[str]]:
    """The locus of each row, and its name if it has one."""
    if not layout.name_columns:
        return [ONLY_LOCUS] * len(layout.body), []
    locus_column = corners.index("locus") if "locus" in corners else None
    line_of: dict[tuple[str, str], int] = {}
    locus = ONLY_LOCUS
    for row in layout.body:
        if locus_column is not None:
            locus = row.cells[locus_column] or locus  # often written only on its first row
        name = row.cells[1 if locus_column == 0 else 0]
        if not name:
            raise InputError(f"Line {row.line} has counts but no name. Name the row, or delete it.")
        if (locus, name) in line_of:
            raise InputError(
                f"Lines {line_of[locus, name]} and {row.line} are both named {quoted(name)}. Rename one or add them "
                "up. A table with one count per row needs the header locus, population, allele, count."
            )
        line_of[locus, name] = row.line
    return [locus for locus, _ in line_of], [name for _, name in line_of]


def _column_names(layout: Layout) -> list[str]:
    if not layout.header:
        return []
    names = layout.header.cells[layout.name_columns :]
    seen = set()
    for place, name in enumerate(names, start=layout.name_columns):
        if not name:
            row = next((row for row in layout.body if row.cells[place]), layout.body[0])
            raise InputError(
                f"Line {row.line} has {quoted(row.cells[place])} in a column that has no heading on line "
                f"{layout.header.line}. Name the column, or delete the cell."
            )
        if name in seen:
            raise InputError(f"Line {layout.header.line} has two columns named {quoted(name)}. Rename or merge them.")
        seen.add(name)
    return names


def _stated_orientation(corners: Sequence[Role | None], rows: list[str], columns: list[str]) -> GroupsIn | None:
    for in_rows, in_columns in ((corners, []), ([kind_of_names(rows)], [kind_of_names(columns)])):
        says_rows = "group" in in_rows or "allele" in in_columns
        says_columns = "allele" in in_rows or "group" in in_columns
        if says_rows != says_columns:
            return "rows" if says_rows else "columns"
    return None


def _likely_orientation(row_names: Sequence[str], columns: int) -> GroupsIn:
    are_lengths = all(name.isdecimal() and int(name[:9]) >= SHORTEST_FRAGMENT for name in row_names)
    return "columns" if columns == 1 or (row_names and are_lengths) else "rows"
