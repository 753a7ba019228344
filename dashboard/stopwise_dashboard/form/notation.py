"""Between values and the text that stands for them in a box. Reading raises InputError."""

import re
from typing import Any

from stopwise.errors import InputError

_LONGEST = 200_000


def read_number(text: str) -> int | float:
    text = text.strip()
    if re.fullmatch(r"[1-9][0-9]{0,2}(,[0-9]{3})+", text):
        text = text.replace(",", "")
    try:
        return int(text) if re.fullmatch(r"-?[0-9]{1,30}", text) else float(text)
    except ValueError:
        raise InputError(f"{text[:30]!r} is not a number." if text else "Enter a number.") from None


def read_optional_number(text: str) -> int | float | None:
    return read_number(text) if text.strip() else None


def read_rows(text: str) -> list[list[int | float]]:
    """One row a line. Brackets may stand for the line ends, as in [[1, 2], [3, 4]]."""
    if len(text) > _LONGEST:
        raise InputError("That is too long for this box. Upload it as a file.")
    rows = (re.findall(r"[^,;\s\[]+", line) for line in re.split(r"[\n\]]", text))
    return [[read_number(item) for item in row] for row in rows if row]


def read_list(text: str) -> list[int | float]:
    return [number for row in read_rows(text) for number in row]


def read_pairs(text: str) -> dict[str, str]:
    """`name = value`, one a line or with semicolons between."""
    pairs = [line.partition("=") for line in re.split(r"[\n;]", text[:_LONGEST]) if line.strip()]
    for name, equals, _ in pairs:
        if not equals:
            raise InputError(f"{name.strip()[:40]!r} has no value. Write it as name = value.")
    return {name.strip(): value.strip() for name, _, value in pairs}


def write(value: Any) -> str:
    """Nothing, a number, a list or a table."""
    if not isinstance(value, list):
        return "" if value is None else str(value).removesuffix(".0")
    return ("\n" if value and isinstance(value[0], list) else ", ").join(map(write, value))
