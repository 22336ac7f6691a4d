"""One column of numbers from a CSV file, as spreadsheets, loggers and people write it."""

import csv
import difflib
import io
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from .._errors import MissionError
from ..model.arrays import FloatArray

MAX_LINES = 1_100_000  # a million samples, or a full spreadsheet

_DECLARED = re.compile(r'\A\s*"?sep=(.)"?[;,]*[ \t]*$', re.IGNORECASE | re.MULTILINE)
_NOT_A_VALUE = re.compile(r"[+-]?(nan|inf|infinity)|n/?a|null|none|#[a-z/0]+[!?]|#n/a|-", re.I)
_PLAIN = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\N{NARROW NO-BREAK SPACE}": " "}
)


def _number_pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]++|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}][0-9]*+)?|[{mark}][0-9]++)(?:[eE][+-]?[0-9]+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_FLOAT = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_column(name: str, text: str, column: str | int | None) -> FloatArray:
    """The finite numbers under a heading, in a column counted from 1, or in the only column."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").translate(_PLAIN)
    if text.count("\n") > MAX_LINES:
        raise MissionError(
            f"{name}: over the limit of {MAX_LINES:,} lines; keep a random million of the samples"
        )
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], "\n" * declared[0].count("\n") + text[declared.end() :]
    else:
        delimiter = _delimiter(name, text)
    header, rows = _split(name, _rows(name, text, delimiter), column)
    index = _index(name, header, rows, column)
    _check_shape(name, header, rows, index)
    return _numbers(name, rows, index, delimiter)


def _is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def _delimiter(name: str, text: str) -> str:
    """What separates the cells. The last rows decide, since a title may hold anything."""
    lines = [line.strip(" ") for line in text.split("\n") if line.strip() and line[:2] != "# "]
    last = [re.sub(r'"[^"]*"', "", line) for line in lines[-min(20, len(lines) // 2 + 1) :]]
    common = [mark for mark in "\t;|, " if 2 * sum(mark in line for line in last) > len(last)]
    if not common:
        return ";"
    if common[0] != ",":
        return common[0]
    if all(
        len(parts := line.split()) > 1 and all(map(_NUMBER[","].fullmatch, parts)) for line in last
    ):
        return " "
    # `0,5` is one number or two. Only a header can tell, or a row that is not one number.
    start = next((i for i, line in enumerate(lines) if _is_number(line)), len(lines))
    if start == len(lines) or not all(map(_NUMBER[","].fullmatch, lines[start:][:1000])):
        return ","
    if start > 0:
        return "," if len(next(csv.reader([lines[start - 1][:10_000]]))) > 1 else ";"
    raise MissionError(
        f"{name}:1: {lines[0]!r:.40} may be one number or two; add a header row that names the "
        "columns, or a first line 'sep=;' for one number and 'sep=,' for two"
    )


def _rows(name: str, text: str, delimiter: str) -> list[_Row]:
    """The rows that hold anything, with trimmed cells."""
    lines = (line.strip(" \n") + "\n" for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = (_Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
        return [row for row in rows if any(row.cells)]
    except csv.Error as error:
        raise MissionError(
            f"{name}:{reader.line_num}: not a CSV row ({error}); look for a stray quote above"
        ) from None


def _heading(cell: str) -> str:
    """A heading without the comment sign that NumPy puts before the first one."""
    return unicodedata.normalize("NFC", cell).removeprefix("#").strip()


def _split(name: str, rows: list[_Row], column: str | int | None) -> tuple[list[str], list[_Row]]:
    """The header, which may be empty, and the rows of data. What is above them is a title."""
    wanted = _heading(column) if isinstance(column, str) else None
    width = _width(rows[len(rows) // 2].cells) if rows else 0
    header: list[str] = []
    for start, row in enumerate(rows):
        comment = re.match(r"#(\s|$)", row.cells[0])
        values = any(_is_number(cell) or _NOT_A_VALUE.fullmatch(cell) for cell in row.cells)
        cells = row.cells[1:] if row.cells[0] == "#" and len(row.cells) > width else row.cells
        names = [_heading(cell) for cell in cells]
        if wanted in header and (values or wanted not in names) and not comment:
            return header, rows[start:]
        if wanted in names or (comment and wanted not in header) or not (values or comment):
            header = names
        elif not comment and (_width(row.cells) >= width or len(header) >= width):
            if wanted is None or not any(wanted in later.cells for later in rows[start:][:100]):
                return (header if len(header) >= width else []), rows[start:]
    raise MissionError(f"{name}: no rows of numbers; write one sample a line, under a header")


def _width(cells: list[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def _index(name: str, header: list[str], rows: list[_Row], column: str | int | None) -> int:
    """Where the chosen column is in each row."""
    used = [i for i, cell in enumerate(rows[0].cells) if cell or any(header[i : i + 1])]
    names = ", ".join(repr(cell) for cell in header[:30] if cell)
    choice = f"set 'column' to a number from 1 to {used[-1] + 1}"
    choice += f", or to one of {names}" if names else " (the file has no header)"
    if column is None:
        if len(used) > 1:
            raise MissionError(f"{name} has {len(used)} columns; {choice}")
        return used[0]
    if isinstance(column, int):
        if not 1 <= column <= used[-1] + 1:
            raise MissionError(f"{name} has no column {column}; {choice}")
        return column - 1
    wanted = _heading(column)
    if header.count(wanted) > 1:
        raise MissionError(f"{name} has several columns named {column!r}; give its number instead")
    if wanted not in header:
        close = difflib.get_close_matches(wanted.lower(), [h.lower() for h in header], n=1)
        guesses = [f"did you mean {h!r}?" for h in header if h.lower() in close]
        raise MissionError(f"{name} has no column {column!r}; {guesses[0] if guesses else choice}")
    return header.index(wanted)


def _check_shape(name: str, header: list[str], rows: list[_Row], index: int) -> None:
    """Refuse rows whose cells may have slipped into another column, and a row of totals."""
    width = len(header or rows[0].cells)
    least = max(index + 1, min(_width(header or rows[0].cells), len(rows[0].cells)))
    for line, cells in rows:
        if len(cells) < least or any(cells[width:]):
            raise MissionError(
                f"{name}:{line}: the row has {_width(cells)} cell(s), not {max(width, least)}; "
                "mend or remove it. With decimal commas, separate the cells by semicolons"
            )
    for line, cells in rows[-5:]:
        if index and _is_number(rows[0].cells[0]) and cells[0][:1].isalpha():
            if not _NOT_A_VALUE.fullmatch(cells[0]):
                raise MissionError(
                    f"{name}:{line}: the row {cells[0]!r:.40} is no sample; remove it"
                )


def _numbers(name: str, rows: list[_Row], index: int, delimiter: str) -> FloatArray:
    """A column's values. All of them have the same decimal mark."""
    cells = [row.cells[index] for row in rows]
    joined = "".join(cells)
    fits = {
        mark: next((i for i, cell in enumerate(cells) if not pattern.fullmatch(cell)), len(cells))
        for mark, pattern in _NUMBER.items()
    }
    if (bad := max(fits.values())) < len(cells):
        remedy = "mend or remove the row"
        if _is_number(cells[bad]):
            remedy = "the rows above have another decimal mark; use one throughout"
        raise MissionError(f"{name}:{rows[bad].line}: {cells[bad]!r:.40} is not a number; {remedy}")
    mark = max(fits, key=fits.__getitem__)
    if fits["."] == fits[","]:
        mark = "," if delimiter == ";" and "," in joined else "."
        doubtful = "," if mark == "." else "."
        if doubtful in joined:
            line, cell = next((r.line, r.cells[index]) for r in rows if doubtful in r.cells[index])
            raise MissionError(
                f"{name}:{line}: in {cell!r}, '{doubtful}' may mark decimals or thousands; write "
                "the numbers with a decimal point and no other separator"
            )
    values = np.array([float(cell.translate(_TO_FLOAT[mark])) for cell in cells])
    if (np.abs(values) > 1e100).any():
        line, cells = rows[int(np.argmax(np.abs(values)))]
        raise MissionError(f"{name}:{line}: {cells[index]!r:.40} is too large; remove the row")
    return values
