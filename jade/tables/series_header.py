"""Finds the header of a time series among titles and notes, and tells what each column is for."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from jade.tables.dates import is_moment
from jade.tables.grid import Grid, Line
from jade.tables.names import fold, fold_word
from jade.tables.numbers import NOT_GIVEN

_DATE_TITLES = ("DATE", "TRADINGDATE")
_TIME_TITLES = ("TIME", "DATETIME", "TIMESTAMP", "PERIODSTART", "STARTTIME", "HOUR")
_PERIOD_TITLES = ("PERIOD", "TRADINGPERIOD", "TP")
_NAME_TITLES = ("NODE", "NAME", "PROFILE", "SERIES", "VARIABLE")
_DATING_TITLES = (*_DATE_TITLES, *_TIME_TITLES, *_PERIOD_TITLES)
_PERIOD_COLUMN = re.compile(r"(?:TP|PERIOD|P)?(\d\d?)", re.ASCII)
_NUMBER = re.compile(r"[-+−$]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?\s?%?")
_FEWEST_PERIODS = 23
_LINES_SEARCHED = 500
_ROWS_SAMPLED = 200


@dataclass(frozen=True)
class Roles:
    """Which columns, by position, say when and whose a row is. The others hold values."""

    moment: int
    # At most one of these three says where in the day.
    clock: int | None
    period: int | None
    period_columns: dict[int, int]
    name: int | None

    @property
    def keys(self) -> list[int]:
        return [at for at in (self.moment, self.clock, self.period, self.name) if at is not None]


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_untitled(title: str) -> bool:
    """As pandas writes an index, at first and after reading it back."""
    return not title or bool(re.fullmatch(r"UNNAMED:[\d.]+|INDEX", fold_word(title)))


def from_header(grid: Grid, names: Collection[str]) -> Grid | None:
    """The header and the rows, without the notes above and below them, or the header's repeats."""
    lines, known = grid.lines, {*_DATING_TITLES, "TP1", *map(fold_word, names)}
    is_data = [_is_data(cells) for _, cells in lines[:_LINES_SEARCHED]]
    data_at = next((at for at in range(len(is_data)) if all(is_data[at : at + 3])), len(is_data))
    likeness = {
        at: (any(fold_word(cell) in known for cell in cells), at)
        for at, (_, cells) in enumerate(lines[:data_at])
        if len(cells) > 1 and not any(map(is_moment, cells)) and (_is_words(cells) or len(cells) > _FEWEST_PERIODS)
    } or {at: (True, at) for at, (_, cells) in enumerate(lines[:data_at]) if known & set(map(fold_word, cells))}
    if not likeness:
        return None
    at = max(likeness, key=likeness.__getitem__)
    body = [line for line in lines[at + 1 :] if line[1] != lines[at][1]]
    for end in (0, -1):
        while body and _is_words(body[end][1]) and not any(map(is_moment, body[end][1])):
            body.pop(end)
    return replace(grid, lines=[lines[at], *body])


def _is_data(cells: list[str]) -> bool:
    dated = next((at for at, cell in enumerate(cells) if is_moment(cell)), None)
    return dated is not None and any(is_number(cell) for at, cell in enumerate(cells) if at != dated)


def _is_words(cells: list[str]) -> bool:
    """Numbers may name nodes, in a header that says what else it holds."""
    return not any(map(is_number, cells)) or any(fold_word(cell) in _DATING_TITLES for cell in cells)


def mostly(test: Callable[[str], bool], body: list[Line], at: int) -> bool:
    """Whether most of what a column holds passes the test."""
    sample = body[:: len(body) // _ROWS_SAMPLED + 1]
    given = [cells[at] for _, cells in sample if at < len(cells) and cells[at].upper() not in NOT_GIVEN]
    return 2 * sum(map(test, given)) > len(given)


def find_roles(header: list[str], body: list[Line], names: Collection[str]) -> Roles | None:
    """None if no column holds dates."""
    known = set(map(fold, names))
    words = [fold_word(title) for title in header]
    free = [at for at, title in enumerate(header) if fold(title) not in known]

    def titled(titles: Collection[str]) -> int | None:
        found = [at for title in titles for at, word in enumerate(words) if word == title]
        return next((at for at in found if at in free or words[at] in ("DATE", "TIME", "PERIOD")), None)

    day, time, period = titled(_DATE_TITLES), titled(_TIME_TITLES), titled(_PERIOD_TITLES)
    numbered = {at: int(found[1]) for at in free if (found := _PERIOD_COLUMN.fullmatch(words[at]))}
    period_columns = numbered if len(numbered) >= _FEWEST_PERIODS else {}
    if time is not None and (day is None or period is None) and mostly(is_moment, body, time):
        moment, time = time, None
        period = period if period is not None and not mostly(_has_time_of_day, body, moment) else None
    elif day is not None:
        moment = day
    else:
        # Dates written as text come before numbers that could be a spreadsheet's dates.
        dated = [at for at in free if at not in period_columns and mostly(is_moment, body, at)]
        if not dated:
            return None
        moment = min(dated, key=lambda at: mostly(is_number, body, at))
    if period_columns or period == moment:
        period = None
    clock = time if period is None and not period_columns else None
    others = [at for at in free if at not in (moment, day, time, period, *period_columns)]
    name = _name_column(header, body, others, known)
    return Roles(moment, clock, period, period_columns, name)


def _has_time_of_day(cell: str) -> bool:
    return bool(re.search(r"\d:\d\d|^\d{5}[.,]\d*[1-9]", cell)) and not re.search(r"[ T]0?0:00(:00)?$", cell)


def _name_column(header: list[str], body: list[Line], others: list[int], known: set[str]) -> int | None:
    """The column that says whose each row is: the one that holds most of the names that have no column."""
    wanted = known - set(map(fold, header))
    likeness = {}
    for at in others:
        cells = {fold(cells[at]) for _, cells in body if at < len(cells)}
        is_titled = fold_word(header[at]) in _NAME_TITLES
        if all(map(is_number, cells)) and not is_titled:
            continue
        if cells & wanted or (is_titled and wanted == known):
            likeness[at] = len(cells & wanted), is_titled
    return max(likeness, key=likeness.__getitem__, default=None)
