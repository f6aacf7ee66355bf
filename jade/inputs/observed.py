"""What really happened, to set beside a model's results. These files change no cut."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from jade.arrays import Doubles
from jade.calendar import WEEKS_PER_YEAR, Date
from jade.errors import Place, Problem, listing, suggest
from jade.inputs.directory import DataDirectory
from jade.tables.layout import Column, Layout, amount
from jade.tables.table import Row, Table

_DATE = (Column("YEAR", "Year", low=1, high=9999), Column("WEEK", "Week", low=1, high=WEEKS_PER_YEAR))
# How spreadsheets and data frames mark a gap, besides an empty cell and NA.
_GAPS = frozenset({"#N/A", "NAN", "NULL", "-", "–"})

OBSERVED_STORAGE = Layout(
    ("observed_storage",),
    "Recorded storage. Optional. In each of these three files, weeks may be missing and cells empty.",
    _DATE,
    Column("<reservoir>", "Mm³ at the end of the week"),
)
OBSERVED_PRICES = Layout(
    ("observed_prices",), "Recorded prices. Optional.", _DATE, Column("<node>", "$/MWh, weighted by time")
)
OBSERVED_GENERATION = Layout(
    ("observed_generation",),
    "Recorded generation. Optional.",
    (
        *_DATE,
        amount("HYDRO", "GWh in the week", optional=True),
        amount("THERMAL", "GWh in the week, from the stations that the model dispatches", optional=True),
    ),
)

Series = dict[Date, float]


@dataclass(frozen=True)
class Observed:
    """Series by name. Each holds only the weeks that have a value."""

    storage_mm3: dict[str, Series] = field(default_factory=dict)
    prices_per_mwh: dict[str, Series] = field(default_factory=dict)
    # By "hydro" and "thermal".
    generation_gwh: dict[str, Series] = field(default_factory=dict)
    # Storage columns that name no lake of the case. Most jobs can pass over them.
    unknown_lakes: list[Problem] = field(default_factory=list)


def on_dates(series: Series | None, dates: Sequence[Date]) -> Doubles:
    """NaN where nothing was observed."""
    return np.array([(series or {}).get(date, math.nan) for date in dates])


def national_energy_gwh(observed: Observed, mwh_per_mm3: Mapping[str, float]) -> Series:
    """In the weeks when every lake that holds energy was observed."""
    lakes = {name: observed.storage_mm3.get(name, {}) for name, energy in mwh_per_mm3.items() if energy}
    dates = set.intersection(*map(set, lakes.values())) if lakes else set()
    return {date: sum(own[date] * mwh_per_mm3[name] for name, own in lakes.items()) / 1000 for date in sorted(dates)}


def read_observed(files: DataDirectory, lakes: Sequence[str] | None, nodes: Sequence[str] | None) -> Observed:
    """The names are None if faults elsewhere leave them unknown."""
    storage, prices, generation = (
        files.table(layout, required=False) for layout in (OBSERVED_STORAGE, OBSERVED_PRICES, OBSERVED_GENERATION)
    )
    unknown_lakes = _unknown_columns(storage, lakes, "a reservoir")
    for problem in unknown_lakes + _unknown_columns(prices, nodes, "a node"):
        files.problems.warn(problem.place, f"{problem.cause} The column is ignored.", problem.mend)
    kinds = [kind for kind in ("HYDRO", "THERMAL") if kind in generation.columns]
    if generation.usable and not kinds:
        generation.error(None, "there is no column for HYDRO or THERMAL.", "Add one, or remove the file.")
    return Observed(
        _series(storage, [name for name in storage.open_names if lakes is None or name in lakes]),
        _series(prices, [name for name in prices.open_names if nodes is None or name in nodes]),
        {kind.lower(): series for kind, series in _series(generation, kinds).items()},
        unknown_lakes,
    )


def _unknown_columns(table: Table, known: Sequence[str] | None, what: str) -> list[Problem]:
    if known is None:
        return []
    absent = [name for name in known if name not in table.open_names]
    return [
        Problem(
            Place(table.file, table.header_line, table.headers[name]),
            f'"{name}" is not {what} ({listing(known)}).',
            suggest(name, absent, "Correct the name, or remove the column."),
        )
        for name in table.open_names
        if name not in known
    ]


def _series(table: Table, columns: Sequence[str]) -> dict[str, Series]:
    found: dict[str, Series] = {column: {} for column in columns}
    for row in table.rows:
        year, week = row.integer("YEAR"), row.integer("WEEK")
        if year is None or week is None or table.is_repeat((year, week), row, "WEEK", f"{year} week {week}"):
            continue
        for column in columns:
            if _has_value(row, column):
                found[column][year, week] = row.number(column)
    return found


def _has_value(row: Row, column: str) -> bool:
    return row.given(column) and row.text(column).upper() not in _GAPS
