"""Rows that belong to a year and a week (or month)."""

from collections.abc import Iterable, Sequence

import numpy as np

from jade.arrays import Doubles
from jade.calendar import Calendar
from jade.errors import Place, listing
from jade.tables.table import Row, Table


def stage_of_row(row: Row, calendar: Calendar) -> int | None:
    """The stage of a row with one date, or None outside the horizon."""
    year, period = row.integer("YEAR"), row.integer(calendar.period_name.upper())
    return calendar.stage_of.get((year or 0, period or 0))


def stages_of_row(row: Row, calendar: Calendar) -> list[int]:
    """The stages of a row whose year and period are sets."""
    years = row.number_set("YEAR", range(calendar.start_year, calendar.dates[-1][0] + 1), closed=False)
    if not years:
        return []
    periods = row.number_set(calendar.period_name.upper(), range(1, calendar.periods_per_year + 1), closed=True)
    return [calendar.stage_of[y, p] for y in years for p in periods if (y, p) in calendar.stage_of]


def rows_by_stage(table: Table, calendar: Calendar, rows: Iterable[Row], owner: str = "") -> dict[int, Row]:
    """One row for each stage of the horizon. Rows of other dates are not looked at further."""
    found = {}
    for row in rows:
        stage = stage_of_row(row, calendar)
        if stage is not None and not table.is_repeat(
            (owner, stage), row, calendar.period_name.upper(), f"{owner} {calendar.describe(stage)}".strip()
        ):
            found[stage] = row
    report_missing(table, calendar, found, owner)
    return found


def report_missing(table: Table, calendar: Calendar, found: Iterable[int], owner: str) -> None:
    missing = sorted(set(range(calendar.stages)) - set(found))
    if missing and table.usable:
        table.problems.error(
            Place(table.file),
            f"the row for {owner + ' in ' if owner else ''}{listing(map(calendar.describe, missing), 3)} is missing.",
            "Add it, or change the problem's start or length.",
        )


def numbers_by_stage(rows: dict[int, Row], columns: Sequence[str], calendar: Calendar) -> Doubles:
    """Stages by columns, NaN where a fault has been reported."""
    values = np.full((calendar.stages, len(columns)), np.nan)
    for stage, row in rows.items():
        values[stage] = [row.number(column) for column in columns]
    return values
