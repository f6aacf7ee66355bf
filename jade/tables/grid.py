"""A file's bytes to rows of cells, whatever its encoding, delimiter or kind."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jade import limits
from jade.errors import Place, Problems, storage_error
from jade.tables.names import fold_word
from jade.tables.numbers import CellError, decimal_mark

Line = tuple[int, list[str]]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PERCENTAGE = re.compile(r"([+-]?[\d.,]+[\u00a0\u202f]?%)\s*(%.*)?")
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")
_LINES_SNIFFED = 80
_MOST_SHEET_COLUMNS = 4096


@dataclass(frozen=True)
class Grid:
    """The rows that hold something, each with its line number, free of comments and padding."""

    file: str
    lines: list[Line]
    decimal_mark: str
    # The bytes that were read, so that hashes and saved copies match what the run used.
    content: bytes


def read_grid(path: Path, file: str, words: Collection[str], problems: Problems) -> Grid | None:
    """Read a CSV file or a workbook. `words` are headers or keys, which reveal the delimiter or sheet."""
    expected = {fold_word(word) for word in words}
    try:
        _check_size(path.stat().st_size)
        content = path.read_bytes()
        if content.startswith(b"PK\x03\x04"):
            return Grid(file, _sheet_lines(content, expected), ".", content)
        text = _decode(content, Place(file), problems)
        physical = re.split(r"\r\n|\r|\n", _INVISIBLE.sub("", text))
        delimiter = _find_delimiter(physical, expected)
        lines = list(_split(physical, delimiter))
    except OSError as error:
        raise storage_error("read", path, error) from error
    except CellError as error:
        problems.error(Place(file), error.cause, error.mend)
        return None
    if delimiter == "," and not any("," in "".join(cells) for _, cells in lines):
        return Grid(file, lines, ".", content)
    return Grid(file, lines, decimal_mark((c for _, cells in lines for c in cells), delimiter), content)


def _check_size(size_bytes: int) -> None:
    if size_bytes > limits.FILE_BYTES:
        raise CellError(
            f"it holds {size_bytes / 1e6:,.0f} MB, over the limit of {limits.FILE_BYTES / 1e6:.0f} MB.",
            "Check that it is the right file, or drop the years that are not needed.",
        )


def _decode(content: bytes, place: Place, problems: Problems) -> str:
    not_text = CellError("it is not a text file, or it is damaged.", 'Save it as "CSV UTF-8" or as .xlsx.')
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), "utf-8")
    head = content[:200]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise not_text from error
        text = _decode_code_page(content, place, problems)
    if "\0" in text:
        raise not_text
    return text


def _decode_code_page(content: bytes, place: Place, problems: Problems) -> str:
    """Windows-1257 is the code page with macrons; anything else is taken as Windows-1252."""
    outside_comments = re.sub(rb"%[^\r\n]*", b"", content)
    letters = {byte for byte in outside_comments if byte >= 0xC0}
    page = "cp1257" if letters and letters <= set("āēīōūĀĒĪŌŪ".encode("cp1257")) else "cp1252"
    if letters:
        problems.warn(
            place,
            f"it is not UTF-8, so it was read as Windows-{page[2:]}.",
            'If names look wrong, save it as "CSV UTF-8".',
        )
    return content.decode(page, errors="replace")


def _matches(lines: list[Line], expected: set[str]) -> int:
    return sum(fold_word(cell) in expected for _, cells in lines[:_LINES_SNIFFED] for cell in cells[:200])


def _find_delimiter(physical: list[str], expected: set[str]) -> str:
    declared = re.fullmatch(r'"?sep=(.)"?', physical[0].strip(" "), re.IGNORECASE)
    if declared:
        physical[0] = ""
        return declared[1]
    head = [line for line in physical[:2000] if line.strip(' ,;\t"')[:1] not in ("", "%")][:_LINES_SNIFFED]

    def score(delimiter: str) -> tuple[int, int]:
        lines = list(_split(head, delimiter))
        return _matches(lines, expected), sum(len(cells) > 1 for _, cells in lines)

    return max(",;\t|", key=score)


def _split(physical: list[str], delimiter: str) -> Iterator[Line]:
    numbered = enumerate(physical, start=1)
    for number, line in numbered:
        if '"' not in line:
            cells = line.split(delimiter)
        else:
            if line.startswith('"%'):
                # A spreadsheet cell that holds a comment may run over several lines.
                ahead = physical[number : number + 20] if line.count('"') % 2 else []
                closing = next((n for n, later in enumerate(ahead, 1) if later.count('"') % 2), 0)
                line += "".join(next(numbered)[1] for _ in range(closing))
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise CellError(f"line {number} cannot be read ({error}).", "Check its quotes.") from error
        if cells := _clean(cells, "%" in line):
            yield number, cells


def _clean(cells: list[str], may_have_comment: bool) -> list[str]:
    cells = [cell.strip() for cell in cells]
    if may_have_comment:
        for index, cell in enumerate(cells):
            percentage = _PERCENTAGE.fullmatch(cell)
            if "%" in cell and not (percentage and not percentage[2]):
                cells[index:] = [percentage[1] if percentage else cell.partition("%")[0].strip()]
                break
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _sheet_lines(content: bytes, expected: set[str]) -> list[Line]:
    """The rows of the sheet that holds the most expected words."""
    import openpyxl

    try:
        _check_size(sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist()) // 4)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            sheets = [list(_sheet_rows(*pair)) for pair in zip(values.worksheets, formulas.worksheets)]
        return max(sheets, key=lambda lines: _matches(lines, expected))
    except CellError:
        raise
    except Exception as error:  # openpyxl raises whatever its XML and zip readers do.
        raise CellError("it is not a workbook that can be read.", "Save it again as .xlsx or CSV.") from error


def _sheet_rows(values: Any, formulas: Any) -> Iterator[Line]:
    rows = []
    for sheet in (values, formulas):
        sheet.reset_dimensions()
        rows.append(sheet.iter_rows(values_only=True))
    for number, (saved, typed) in enumerate(zip(*rows), start=1):
        # A formula that was never calculated must not pass for an empty cell.
        cells = [_cell_text(a if a is not None else b) for a, b in zip(saved[:_MOST_SHEET_COLUMNS], typed)]
        if cells := _clean(cells, True):
            yield number, cells


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value)
