"""The input files of a system whose candidates have been built."""

import csv
import io
from collections.abc import Iterator, Mapping

from jade.inputs.river import layouts
from jade.inputs.river.growth import grown_resistance
from jade.inputs.river.system import Candidate
from jade.inputs.river.transmission import last_tranche_column
from jade.tables.table import Row, Table


def built_files(candidates: list[Candidate], built_mw: Mapping[str, float]) -> dict[str, bytes]:
    """By name: the tables that change, and one of no candidates. They keep the columns that are read."""
    changes: dict[Table, dict[tuple[Row, str], float]] = {}
    for candidate in (own for own in candidates if built_mw[own.name] > 0):
        for row in candidate.rows:
            numbers = _grown_numbers(candidate, row, built_mw[candidate.name])
            changes.setdefault(row.table, {}).update({(row, column): number for column, number in numbers})
    files = {table.layout.file: _text(table, numbers).encode() for table, numbers in changes.items()}
    header = ",".join(column.name for column in layouts.INVESTMENTS.columns if not column.optional)
    return files | {layouts.INVESTMENTS.file: f"% The chosen MW are in the other files.\n{header}\n".encode()}


def _grown_numbers(candidate: Candidate, row: Row, mw: float) -> Iterator[tuple[str, float]]:
    capacity_mw = row.number("CAPACITY")
    yield "CAPACITY", capacity_mw + mw
    if candidate.kind == "battery":
        yield "STORAGE", row.number("STORAGE") + mw * candidate.storage_hours
    if candidate.kind == "line" and row.given("RESISTANCE"):
        yield "RESISTANCE", grown_resistance(row.number("RESISTANCE"), capacity_mw, candidate, mw)
    if candidate.kind == "line" and (column := last_tranche_column(row)):
        yield column, row.number(column) + mw


def _text(table: Table, numbers: Mapping[tuple[Row, str], float]) -> str:
    def cell(row: Row, column: str) -> str:
        is_changed = (row, column) in numbers
        return repr(float(numbers[row, column])).replace(".", table.decimal_mark) if is_changed else row.text(column)

    text = io.StringIO()
    writer = csv.writer(text, delimiter="," if table.decimal_mark == "." else ";", lineterminator="\n")
    writer.writerow(table.headers[column] for column in table.columns)
    writer.writerows([cell(row, column) for column in table.columns] for row in table.rows)
    return text.getvalue()
