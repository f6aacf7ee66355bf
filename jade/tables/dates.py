"""Dates and times as people and spreadsheets write them."""

import contextlib
import re
from datetime import datetime, timedelta
from functools import lru_cache

from jade.tables.numbers import CellError

_DAY_FIRST = re.compile(r"(\d{1,2})[/.\- ](\d{1,2}|[A-Za-z]{3,9})[/.\- ](\d{4}|\d\d)(?:[ T]+(.*))?", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})[/.\-](\d{1,2})[/.\-](\d{1,2})(?:[ T]+(.*))?", re.ASCII)
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:([AP])\.?M\.?)?", re.ASCII | re.IGNORECASE)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# A date cell that lost its format counts days from here.
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SERIAL = re.compile(r"[2-7]\d{4}([.,]\d+)?", re.ASCII)
_SHARE_OF_DAY = re.compile(r"0?[.,]\d+", re.ASCII)


@lru_cache(maxsize=1024)
def parse_moment(text: str, month_first: bool = False) -> datetime:
    """To the nearest minute, since spreadsheets hold times as fractions of a day."""
    try:
        moment = _parse(text, month_first) + timedelta(seconds=30)
    except (ValueError, OverflowError) as error:
        raise CellError(
            f'"{text}" is not a date.', "Write it like 2023-01-31, or day first like 31/01/2023."
        ) from error
    return moment.replace(second=0, microsecond=0)


def is_moment(text: str) -> bool:
    """Whether it is a date, read day first or month first."""
    for month_first in (False, True):
        with contextlib.suppress(CellError):
            return bool(parse_moment(text, month_first))
    return False


@lru_cache(maxsize=1024)
def parse_clock(text: str) -> timedelta:
    """A time of day that stands apart from its date: 13:30, a whole hour, or a spreadsheet's share of a day."""
    try:
        if text.isdecimal() and int(text) <= 24:
            return timedelta(hours=int(text))
        if _SHARE_OF_DAY.fullmatch(text):
            since_midnight = timedelta(days=float(text.replace(",", ".")))
        else:
            since_midnight = _time_of_day(text or "none")
    except ValueError as error:
        raise CellError(f'"{text}" is not a time of day.', "Write it like 13:30.") from error
    return timedelta(minutes=round(since_midnight.total_seconds() / 60))


def _parse(text: str, month_first: bool) -> datetime:
    if _SERIAL.fullmatch(text):
        return _SPREADSHEET_EPOCH + timedelta(days=float(text.replace(",", ".")))
    if found := _DAY_FIRST.fullmatch(text):
        day, month, year, clock = found.groups()
        day, month = (month, day) if month_first else (day, month)
    elif (found := _YEAR_FIRST.fullmatch(text)) and (not found[4] or _CLOCK.fullmatch(found[4])):
        year, month, day, clock = found.groups()
    else:
        return datetime.fromisoformat(text)
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].upper()) + 1
    return datetime(int(year) + 2000 * (len(year) == 2), number, int(day)) + _time_of_day(clock)


def _time_of_day(clock: str | None) -> timedelta:
    if not clock:
        return timedelta()
    found = _CLOCK.fullmatch(clock)
    if not found or int(found[1]) > 24 or int(found[2]) > 59:
        raise ValueError(clock)
    hours = int(found[1]) % 12 + 12 * (found[4].upper() == "P") if found[4] else int(found[1])
    return timedelta(hours=hours, minutes=int(found[2]), seconds=float(found[3] or 0))
