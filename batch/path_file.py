"""The points of a path, from a table as a spreadsheet or a script saves it."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path
from statistics import mode

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.files import lines_in

_SEPARATORS = "\t;|"  # preferred to the comma, which may also be a decimal mark
# Comments and blank rows, but not a spreadsheet's errors, such as #N/A.
_SKIPPED = re.compile(r'\s*(#(?![A-Z/0]+[!?]|N/A|#)|//|"?sep=)|[\s,;|"]*$')
_PLACE = re.compile(r"pos|loc|trans|^[pt]?[xyz]\b")
_AXIS = re.compile(r"(?<![a-z])(?:pos|loc|[pt])?([xyz])(?![a-z])|(?:position|location)([xyz])$")


@dataclass(frozen=True)
class _Row:
    line: int
    text: str
    cells: list[str]
    numbers: list[float]  # NaN for a cell that is not a number


def read_points(path: Path) -> Array:
    """Read the points (n, 3), skipping headings, comments, and columns of labels or row numbers."""
    try:
        rows = _rows(lines_in(path.read_bytes()))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except csv.Error as error:
        raise InputError(f"{path} is no table of points: {error}") from error
    first = next((i for i, row in enumerate(rows) if np.isfinite(row.numbers).any()), len(rows))
    if not rows:
        return np.zeros((0, 3))
    headings, body = [row.cells for row in rows[:first]], rows[first:] or rows
    named = [columns for cells in headings if (columns := _named_columns(cells))]
    columns = named[-1] if named else _columns_of_numbers(body)
    width = max(map(len, [*headings, body[0].cells]))
    for row in body:
        fits = len(columns) == 3 and max(columns) < len(row.cells) <= width
        if not (fits and np.isfinite([row.numbers[i] for i in columns]).all()):
            advice = ". Name the columns x, y and z in a heading" if len(columns) > 3 else ""
            raise InputError(
                f"{path}, line {row.line}: expected three numbers x,y,z, "
                f"not {row.text[:60]!r}{advice}"
            )
    return np.array([[row.numbers[i] for i in columns] for row in body])


def _rows(lines: list[str]) -> list[_Row]:
    kept = [(number, text) for number, text in enumerate(lines, 1) if not _SKIPPED.match(text)]
    if not kept:
        return []
    separator, rows = mode(_separator(text) for _, text in reversed(kept)), []
    for number, text in kept:
        plain = " ".join(text.split()) if separator == " " else text.strip(" ").strip("()[]")
        cells = next(csv.reader([plain], delimiter=separator, skipinitialspace=True), [])
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows.append((number, text, cells))
    mark = _decimal_mark([cell for *_, cells in rows for cell in cells])
    return [_Row(*row, [_number(cell, mark) for cell in row[2]]) for row in rows]


def _separator(line: str) -> str:
    if found := [each for each in _SEPARATORS if each in line.strip().rstrip(_SEPARATORS)]:
        # Tabs may only pad the cells of a table whose separator is another.
        return "," if ",\t" in line else found[-1]
    words = line.split()
    spaced = len(words) >= 3 and all(re.fullmatch(r"[^,]+(,\d+)?", word) for word in words)
    return " " if spaced else ","


def _decimal_mark(cells: list[str]) -> str:
    """Return the file's decimal mark. A mark before three digits may only group thousands."""
    numbers = [cell for cell in cells if re.fullmatch(r"\W?[\d.,]+([eE].?\d+)?", cell)]
    marks = [found[-1] for cell in numbers if (found := re.findall(r"[.,](?!\d{3}(?!\d))", cell))]
    return (marks or [mark for cell in numbers for mark in cell if mark in ".,"] or ["."])[0]


def _number(cell: str, mark: str) -> float:
    thousands = rf"(?<=\d)[{',' if mark == '.' else '.'}'\s](?=\d{{3}}(?!\d))"
    plain = re.sub(thousands, "", cell).replace(mark, ".").replace("\N{MINUS SIGN}", "-")
    try:
        return float(plain.replace("_", "?"))
    except ValueError:
        return math.nan


def _named_columns(heading: list[str]) -> list[int]:
    """Return the columns named x, y and z, as in "Pos X" or "x (m)"; all columns if ambiguous."""
    spaced = [re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower() for cell in heading]
    axes = [(found[1] or found[2]) if (found := _AXIS.search(cell)) else "" for cell in spaced]
    if len(list(filter(None, axes))) > 3:  # rotations or normals may be there too
        axes = [
            axis if _PLACE.search(cell) else "" for axis, cell in zip(axes, spaced, strict=True)
        ]
        if len(list(filter(None, axes))) != 3:
            return list(range(len(heading)))
    return [axes.index(axis) for axis in "xyz" if axis in axes]


def _columns_of_numbers(body: list[_Row]) -> list[int]:
    """Return the columns that hold a number in the first row, except one that counts the rows."""
    columns = np.flatnonzero(np.isfinite(body[0].numbers)).tolist()
    if len(columns) == 4:
        table = [row.numbers[columns[0] : columns[-1] + 1] for row in body]
        # A constant last column is a weight or radius, so the first is x even if it counts up.
        if all(table) and len({own[-1] for own in table}) > 1:
            return columns[1:] if (np.diff([own[0] for own in table]) == 1).all() else columns
    return columns
