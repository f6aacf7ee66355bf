"""The shape of a year, hour by hour."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import pairwise

import numpy as np

from jade.calendar import Calendar
from jade.errors import Place
from jade.inputs.directory import DataDirectory
from jade.inputs.plausibility import HOURS_IN_A_WEEK
from jade.inputs.river import layouts
from jade.inputs.river.system import Profiles
from jade.tables.dates import parse_moment
from jade.tables.numbers import CellError
from jade.tables.table import Row, Table

_PER_HOUR = {"hourly": 1, "half-hourly": 2}
_SUNDAY = 6
_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)

# A row, its column, the cause and the mend.
_Fault = tuple[Row, str, str, str]


def read_profiles(files: DataDirectory, resolution: str, names: list[str], calendar: Calendar) -> Profiles | None:
    """`names` are the nodes and the farms' profiles."""
    if resolution not in _PER_HOUR:
        files.pass_over(layouts.PROFILES)
        return None
    table = files.table(layouts.PROFILES)
    if not table.usable:
        return None
    if not table.rows or not ("TIME" in table.columns or {"DATE", "PERIOD"} <= table.columns.keys()):
        table.error(None, "there are no dated rows.", "Give a column TIME, or the columns DATE and PERIOD.")
        return None
    columns = table.check_open_names(names, "a node or a farm's profile", allow_extra=True)
    if not columns:
        files.problems.warn(Place(table.file), "no column is a node or a farm's profile, so every block is flat.")
    rows, per_hour, faults = _in_order(table, month_first=False)
    if faults and not _in_order(table, month_first=True)[2]:
        row, column, *_ = faults[0]
        cause = f'"{row.text(column)}" is ambiguous: dates are read day first, but these run on only month first.'
        faults = [(row, column, cause, "Write them like 2023-01-31.")]
    for row, column, cause, mend in faults:
        row.error(column, cause, mend)
    if faults:
        return None
    weeks, per_week = max(week for _, week in calendar.dates), HOURS_IN_A_WEEK * per_hour
    if len(rows) < weeks * per_week:
        cause = f"it holds {len(rows) / per_hour:,.0f} hours, but week {weeks} ends after {weeks * HOURS_IN_A_WEEK:,}."
        files.problems.error(Place(table.file), cause, "Give the year from its first day to the end of that week.")
        return None
    shapes, wanted = {}, _PER_HOUR[resolution]
    for column in columns:
        values = np.array([row.number(column) for row in rows[: weeks * per_week]])
        # In half-hours first, then averaged into the periods that are wanted.
        shapes[column] = np.repeat(values, 2 // per_hour).reshape(weeks, -1, 2 // wanted).mean(axis=2)
    return Profiles(HOURS_IN_A_WEEK * wanted, shapes)


def _in_order(table: Table, month_first: bool) -> tuple[list[Row], int, list[_Fault]]:
    """The rows as time runs, how many make an hour, and what is wrong with their dates."""
    column = "DATE" if {"DATE", "PERIOD"} <= table.columns.keys() else "TIME"
    dated, faults = [], list[_Fault]()
    for row in table.rows:
        try:
            dated.append((parse_moment(row.text(column), month_first), row))
        except CellError as fault:
            faults.append((row, column, fault.cause, fault.mend))
    if not faults and len({moment.tzinfo is None for moment, _ in dated}) > 1:
        faults.append((table.rows[0], column, "only some times have an offset from UTC.", "Give it on all or none."))
    if faults:
        return [], 1, faults
    return _by_period(dated) if column == "DATE" else _by_time(dated)


def _by_time(dated: list[tuple[datetime, Row]]) -> tuple[list[Row], int, list[_Fault]]:
    dated.sort(key=lambda pair: pair[0])
    steps = [later - earlier for (earlier, _), (later, _) in pairwise(dated)]
    per_hour = 2 if 2 * steps.count(timedelta(minutes=30)) > len(steps) else 1
    step, faults = timedelta(hours=1) / per_hour, list[_Fault]()
    clocks = "If clocks changed then, give DATE and PERIOD, or each time's offset from UTC."
    for (earlier, before), (later, row) in pairwise(dated):
        if later == earlier:
            faults.append((row, "TIME", f"{later:%Y-%m-%d %H:%M} is a repeat of line {before.line}.", clocks))
        elif later - earlier > step:
            faults.append((row, "TIME", f"there is a gap: {earlier + step:%Y-%m-%d %H:%M} is missing.", clocks))
        elif later - earlier < step:
            faults.append((row, "TIME", f"it is too soon after line {before.line}.", "Give hours or half-hours."))
    return [row for _, row in dated], per_hour, faults


def _by_period(dated: list[tuple[datetime, Row]]) -> tuple[list[Row], int, list[_Fault]]:
    days: dict[date, dict[int, Row]] = defaultdict(dict)
    faults: list[_Fault] = []
    for moment, row in dated:
        period = row.integer("PERIOD") or 0
        if (first := days[moment.date()].setdefault(period, row)) is not row:
            faults.append(
                (row, "PERIOD", f"{moment:%Y-%m-%d} period {period} is a repeat of line {first.line}.", "Remove one.")
            )
    per_hour = 2 if max(map(max, days.values())) > 25 else 1
    faults += _gaps(days, per_hour)
    return [days[day][period] for day in sorted(days) for period in sorted(days[day])], per_hour, faults


def _gaps(days: dict[date, dict[int, Row]], per_hour: int) -> Iterator[_Fault]:
    usual, first_day, last_day = 24 * per_hour, min(days), max(days)
    for day, periods in sorted(days.items()):
        first, last = periods[min(periods)], periods[max(periods)]
        if day > first_day and day - timedelta(days=1) not in days:
            yield first, "DATE", f"there is a gap: {day - timedelta(days=1)} is missing.", "Add it."
        clocks_may_change = day.weekday() == _SUNDAY and day.month in _CLOCK_CHANGE_MONTHS
        is_whole = max(periods) in ((usual - per_hour, usual, usual + per_hour) if clocks_may_change else (usual,))
        count = max(periods) if is_whole or day == last_day else max(usual, *periods)
        if missing := [period for period in range(1, count + 1) if period not in periods]:
            yield last, "PERIOD", f"there is a gap: {day} period {missing[0]} is missing.", "Add it."
        elif count > usual and not is_whole:
            yield last, "PERIOD", f"{day} has {count} periods, but clocks do not change then.", f"Give {usual}."
