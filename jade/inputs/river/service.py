"""When a unit is in service, and how much of it is free."""

import math

import numpy as np

from jade.arrays import Doubles
from jade.calendar import Calendar
from jade.inputs.river.outages import Outages
from jade.tables.table import Row


def free_mw(name: str, row: Row, outages: Outages, calendar: Calendar) -> Doubles:
    """Stages by blocks: capacity less outage while in service, and otherwise 0."""
    return outages.available_mw(name, row.number("CAPACITY")) * in_service(row, calendar)[:, None]


def in_service(row: Row, calendar: Calendar) -> Doubles:
    """1 or 0 for each stage. A unit whose file has no dates always is."""

    def given(column: str) -> int | None:
        return row.integer(column, None if column in row.table.columns and not row.table.is_optional(column) else 0)

    start = given("START_YEAR") or 0, given("START_WEEK") or 0
    end = given("END_YEAR") or math.inf, given("END_WEEK") or math.inf
    if start > end:
        row.error("END_YEAR", "the station closes before it opens.", "Correct the dates, or give 0,0 for no limit.")
    return np.array([float(start <= date <= end) for date in calendar.dates])
