"""Time series in hours or half-hours, with a column or rows for each name, and a row for each period or day."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from jade.errors import Place, Problems, listing
from jade.tables.dates import parse_clock, parse_moment
from jade.tables.extra_columns import has_note_title, misspelt
from jade.tables.grid import Grid
from jade.tables.layout import Column, Layout
from jade.tables.names import Spellings
from jade.tables.numbers import CellError
from jade.tables.series_header import Roles, find_roles, from_header, is_number, is_untitled, mostly
from jade.tables.table import Row, Table
from jade.tables.timeline import ABSENT, Fault, Stamp, Timeline, put_in_order


@dataclass(frozen=True)
class Series:
    timeline: Timeline
    # The row and column of each reading, which is checked only if it is used.
    cells: list[tuple[Row, str]]
    # Where it is first named.
    place: Place

    def values(self, places: Sequence[int]) -> list[float]:
        return [row.number(column) for row, column in map(self.cells.__getitem__, places)]

    def without_blank_days(self) -> Timeline:
        """In a column beside others, a series may cover fewer days than the file does."""

        def has_values(places: list[int]) -> bool:
            return any(row.given(column) for row, column in (self.cells[at] for at in places if at != ABSENT))

        return replace(self.timeline, days={day: own for day, own in self.timeline.days.items() if has_values(own)})


def names_in(whole: Grid, names: list[str]) -> list[str]:
    """Every series that a file holds, as it spells them. `names` help to find its header."""
    grid = from_header(whole, names)
    roles = find_roles(grid.lines[0][1], grid.lines[1:], names) if grid and len(grid.lines) > 1 else None
    if not grid or not roles:
        return []
    (_, header), *body = grid.lines
    if roles.name is not None:
        return list(dict.fromkeys(cells[roles.name] for _, cells in body if any(cells[roles.name : roles.name + 1])))
    others = [at for at in range(len(header)) if at not in roles.keys and at not in roles.period_columns]
    titled = [at for at in others if not is_untitled(header[at])]
    return [header[at] for at in titled if not mostly(lambda cell: not is_number(cell), body, at)]


def read_series(
    layout: Layout, whole: Grid, names: list[str], what: str, problems: Problems, spell: Spellings
) -> dict[str, Series] | None:
    """The series of `names` that the file has, or None after a fault. `what` says what a name is."""
    errors_before = len(problems.errors)
    grid = from_header(whole, names)
    roles = find_roles(grid.lines[0][1], grid.lines[1:], names) if grid and len(grid.lines) > 1 else None
    if not grid or not roles:
        place = Place(whole.file, grid.lines[0][0] if grid else None)
        mend = "Under a header, give a column TIME, or the columns DATE and PERIOD."
        problems.error(place, "there are no dated rows.", mend)
        return None
    found = _Reader(layout, grid, roles, problems, spell).series(names, what)
    return found if len(problems.errors) == errors_before else None


class _Reader:
    def __init__(self, layout: Layout, grid: Grid, roles: Roles, problems: Problems, spell: Spellings) -> None:
        (line, header), self._body = grid.lines[0], grid.lines[1:]
        self._roles = roles
        # An untitled column that comes before the titled ones is an index: of dates, of names, or of no use.
        leading = next((at for at, title in enumerate(header) if not is_untitled(title)), 0)
        untitled = [at for at, title in enumerate(header) if is_untitled(title) and (title or at < leading)]
        self._titles = [f"column {at + 1}" if at in untitled else title for at, title in enumerate(header)]
        keys = [
            Column(self._titles[at], "", low=1, high=50) if at == roles.period else Column(self._titles[at], "")
            for at in {*roles.keys, *untitled}
        ]
        titled = replace(grid, lines=[(line, self._titles), *self._body])
        self._table = Table(replace(layout, columns=tuple(keys)), titled, problems, spell)

    def series(self, names: list[str], what: str) -> dict[str, Series]:
        table, roles = self._table, self._roles
        if not table.usable:
            return {}
        if roles.period_columns:
            return self._by_day(self._rows_by_name(names, what))
        if roles.name is None:
            return self._in_columns(table.rows, table.check_open_names(names, what, allow_extra=True))
        by_name, column = self._rows_by_name(names, what), self._value_column(names)
        found = {}
        for name, rows in by_name.items() if column else ():
            place = rows[0].place(self._titles[roles.name])
            found[name] = replace(self._in_columns(rows, [column])[column], place=place)
        return found | self._beside_rows(list(by_name.values()), [name for name in names if name in table.open_names])

    def _in_columns(self, rows: list[Row], columns: list[str]) -> dict[str, Series]:
        table, at = self._table, self._roles.period
        title = self._titles[next(own for own in (at, self._roles.clock, self._roles.moment) if own is not None)]
        periods = [None if at is None else row.integer(title) for row in rows]
        is_readable = at is None or None not in periods
        timeline = self._timeline([(row, period, title) for row, period in zip(rows, periods) if is_readable])
        places = {column: Place(table.file, table.header_line, table.headers[column]) for column in columns}
        return {column: Series(timeline, [(row, column) for row in rows], places[column]) for column in columns}

    def _by_day(self, by_name: dict[str, list[Row]]) -> dict[str, Series]:
        table = self._table
        periods = {table.spell(self._titles[at]): period for at, period in self._roles.period_columns.items()}
        if min(periods.values()) == 0:
            periods = {column: period + 1 for column, period in periods.items()}
        table.ignore_columns([table.headers[column] for column in table.open_names if column not in periods])
        found = {}
        for name, rows in by_name.items():
            cells = [(row, column) for row in rows for column in periods if row.given(column)]
            if not cells:
                rows[0].error(None, f"{name} has no values.", "Enter them, or remove its rows.")
            timeline = self._timeline([(row, periods[column], column) for row, column in cells])
            found[name] = Series(timeline, cells, rows[0].place(None))
        return found

    def _rows_by_name(self, names: list[str], what: str) -> dict[str, list[Row]]:
        table = self._table
        if self._roles.name is None:
            if len(set(names)) == 1:
                return {names[0]: table.rows}
            cause = f"it is ambiguous: no column says which of {listing(names)} a row is for."
            table.error(None, cause, "Add a column NAME.")
            return {}
        title, by_name = self._titles[self._roles.name], defaultdict(list)
        for row in table.rows:
            by_name[row.name(title)].append(row)
        absent = [name for name in names if name not in by_name and name not in table.open_names]
        others = [name for name in by_name if name and name not in names]
        for name in others:
            if meant := misspelt(name, absent):
                by_name[name][0].error(title, f'"{name}" is not {what}.', f'Did you mean "{meant}"?')
        if others:
            by_name[others[0]][0].warn(title, f"the rows of {listing(others)} are ignored, since none is {what}.", "")
        return {name: rows for name, rows in by_name.items() if name in names}

    def _value_column(self, names: list[str]) -> str:
        """Where rows are named, the one column that holds their values."""
        table = self._table
        others = [column for column in table.open_names if column not in names]
        numeric = [c for c in others if not has_note_title(c) and mostly(is_number, self._body, table.columns[c][0])]
        chosen = ["VALUE"] if "VALUE" in numeric else numeric
        if len(chosen) == 1:
            table.ignore_columns([table.headers[column] for column in others if column not in chosen])
            return chosen[0]
        titles = listing(table.headers[column] for column in chosen)
        cause = f"it is ambiguous: each of {titles} could hold the values." if chosen else "no column holds values."
        table.error(None, cause, "Give the column of values the title VALUE.")
        return ""

    def _beside_rows(self, groups: list[list[Row]], columns: list[str]) -> dict[str, Series]:
        """A series that has its own column in a file of named rows is repeated for each name."""
        dating = [self._titles[at] for at in self._roles.keys if at != self._roles.name]
        found: dict[str, Series] = {}
        for column in columns:
            filled = [rows for rows in groups if any(row.given(column) for row in rows)]
            readings = [Counter(tuple(map(row.text, (*dating, column))) for row in rows) for rows in filled]
            if any(other != readings[0] for other in readings):
                cause = "it is ambiguous: rows of one time give it different values."
                self._table.error(column, cause, "Give it rows of its own, under its name.")
            elif filled:
                found |= self._in_columns(filled[0], [column])
        return found

    def _timeline(self, readings: list[tuple[Row, int | None, str]]) -> Timeline:
        """Dates are read day first, unless some can only be month first."""
        if not readings:
            return Timeline()
        timeline = self._dated(readings, month_first=False)
        if timeline.faults and not (other := self._dated(readings, month_first=True)).faults:
            if not timeline.days:
                return other
            stamp, title = timeline.faults[0].stamp, self._titles[self._roles.moment]
            cause = (
                f'"{stamp.row.text(title)}" is ambiguous: dates are read day first, but these run on only month first.'
            )
            stamp.row.error(title, cause, "Write them like 2023-01-31.")
            return Timeline()
        for stamp, cause, mend in timeline.faults:
            stamp.row.error(stamp.column, cause, mend)
        return timeline

    def _dated(self, readings: list[tuple[Row, int | None, str]], month_first: bool) -> Timeline:
        stamps, faults = [], []
        for row, period, column in readings:
            title = self._titles[self._roles.moment]
            try:
                moment = parse_moment(row.text(title), month_first)
                if self._roles.clock is not None:
                    title = self._titles[self._roles.clock]
                    moment = moment.replace(hour=0, minute=0) + parse_clock(row.text(title))
                stamps.append(Stamp(moment, period, row, column))
            except CellError as fault:
                faults.append(Fault(Stamp(datetime.min, period, row, title), fault.cause, fault.mend))
        return Timeline(faults=faults) if faults else put_in_order(stamps)
