"""The one way in: tell the format from the content, and hand it to its reader."""

from dataclasses import replace
from pathlib import Path

from stopwise.data import limits
from stopwise.data.cells import SPACES, split_cells
from stopwise.data.dataset import Dataset, GroupsIn
from stopwise.data.fasta import is_fasta, read_fasta
from stopwise.data.foreign import refuse_foreign_bytes, refuse_foreign_text
from stopwise.data.genepop import is_genepop, read_genepop
from stopwise.data.long_table import find_long_header, read_long_table
from stopwise.data.text import decode, split_lines
from stopwise.data.wide_table import read_wide_table
from stopwise.data.wording import quoted
from stopwise.data.workbook import is_workbook, workbook_text
from stopwise.errors import InputError


def read_data(
    source: Path | bytes | str, *, groups_in: GroupsIn | None = None, group_pattern: str | None = None
) -> Dataset:
    """Read allele counts from a file (Path), an upload (bytes) or pasted text (str, never taken as a path).

    `groups_in` overrides the orientation of a count table. `group_pattern` takes groups from FASTA names: it is
    a separator and a field number, so that "_2" finds Peru in "bee12_Peru". Bad input raises InputError.
    """
    if groups_in not in (None, "rows", "columns"):
        raise InputError(f'groups_in must be "rows" or "columns", not {quoted(groups_in)}.')
    if not isinstance(group_pattern, str | None):
        raise InputError(f'The group pattern must be text, such as "_2", not {quoted(group_pattern)}.')
    notes: list[str] = []
    dataset = _read_lines(split_lines(_text_of(source, notes)), groups_in, group_pattern)
    notes += dataset.notes
    if groups_in and not dataset.groups_in:
        notes.append("The choice of rows or columns was not used: it is for tables of groups by alleles.")
    if group_pattern and dataset.format != "FASTA":
        notes.append("The group pattern was not used: it is for FASTA names.")
    return replace(dataset, notes=tuple(notes))


def _text_of(source: Path | bytes | str, notes: list[str]) -> str:
    if not isinstance(source, Path | bytes | str):
        raise InputError(f"The data must be a Path, bytes or text, not {type(source).__name__}.")
    content = _file_content(source) if isinstance(source, Path) else source
    limits.check_bytes(len(content))
    if isinstance(content, str):
        return content
    refuse_foreign_bytes(content)
    return workbook_text(content, notes) if is_workbook(content) else decode(content, notes)


def _file_content(path: Path) -> bytes:
    try:
        if not path.is_file():  # a device or a pipe might never end
            raise InputError(f"There is no data file at {path}. Check the name and the folder.")
        with path.open("rb") as file:
            return file.read(limits.LARGEST_UPLOAD + 1)
    except OSError as fault:
        raise InputError(f"The data file {path} can't be read: {fault.strerror}.") from None


def _read_lines(lines: list[str], groups_in: GroupsIn | None, group_pattern: str | None) -> Dataset:
    if is_genepop(lines):
        return read_genepop(lines)
    if is_fasta(lines):
        return read_fasta(lines, group_pattern)
    refuse_foreign_text(lines)
    rows, separator = split_cells(lines)
    if not rows:
        raise InputError("There are no data. Give counts such as 10, 5, 9, 5, a table, a Genepop file or FASTA.")
    if (start := find_long_header(rows)) is not None:
        return read_long_table(rows, start)
    return read_wide_table(rows, separator == SPACES, groups_in)
