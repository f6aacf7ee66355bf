"""The files that replace a counted or fitted part of the inflow model, and custom sequences."""

import numpy as np

from jade.arrays import Doubles, Ints
from jade.calendar import Calendar
from jade.errors import Place, listing
from jade.inputs.directory import DataDirectory
from jade.inputs.record import Record
from jade.tables.layout import Column, Layout, share
from jade.tables.names import fold_word
from jade.tables.numbers import CellError, parse_number, whole
from jade.tables.table import Row

_PERIODS = Column("WEEK", "Set of weeks (or months)", ("MONTH",))

TRANSITIONS = Layout(
    ("markov_transitions",),
    "Named by `Markov transitions from`. The chance of each state in the week after `WEEK`. "
    "A week and state with no row keeps its counted chances.",
    (
        _PERIODS,
        Column("FROM_STATE", "wet, dry, or a number from 1, the wettest"),
        Column("TO_STATE", "The same"),
        share("PROBABILITY", "Adds up to 1 over TO_STATE"),
    ),
)
COEFFICIENTS = Layout(
    ("inflow_coefficients",),
    "Named by `Inflow coefficients from`. Each site's forecast in each week, from past inflows. "
    "With covariances, `Inflow samples` draws normal noise of mean 0; without, the residuals give the noise.",
    (_PERIODS, Column("SITE", "A site of inflows.csv"),
     Column("FOLLOWS", "Whose past is weighted, to match `Inflow memory`: the site (by default), its inflow region "
            "or NATIONAL", optional=True),
     Column("CONSTANT", "In the inflow's unit")),
    Column("LAG_<k>, COVARIANCE_<site>", "The weight on that past, k weeks before; optionally, the covariance "
           "of the noise (of its logarithm, if multiplicative) with that site's"),
)  # fmt: skip


def _state(row: Row, column: str, states: int) -> int | None:
    numbers = {"wet": 0, "dry": states - 1} | {str(state + 1): state for state in range(states)}
    if row.text(column)[:1].isdigit():
        state = row.integer(column)
        if state is None or 1 <= state <= states:
            return state and state - 1
    return numbers.get(row.choice(column, list(numbers)))


def read_transitions(files: DataDirectory, name: str, present: np.ndarray) -> Doubles:
    """`present` is periods by states: whether any sample year is in that state. Chances not given are NaN."""
    table = files.named_table(name, TRANSITIONS)
    periods, states = present.shape
    given, rows = np.zeros((periods, states, states)), {}
    for row in table.rows:
        origin, destination = _state(row, "FROM_STATE", states), _state(row, "TO_STATE", states)
        if origin is None or destination is None:
            continue
        for period in row.number_set("WEEK", range(1, periods + 1), closed=True):
            table.is_repeat((period, origin, destination), row, "WEEK", "the transition")
            given[period - 1, origin, destination] = chance = row.number("PROBABILITY")
            rows[period - 1, origin] = row
            if chance > 0 and not present[period % periods, destination]:
                row.error("TO_STATE", "no sample year is ever in that state then.", "Use more years or fewer states.")
    transitions = np.full(given.shape, np.nan)
    for key, row in rows.items():
        if abs(given[key].sum() - 1) > 1e-3:
            row.error("PROBABILITY", f"the chances from this state add up to {given[key].sum():g}.", "Make it 1.")
        else:
            transitions[key] = given[key] / given[key].sum()
    return transitions


def read_coefficients(
    files: DataDirectory, name: str, sites: list[str], follows: list[str], periods: int, lags: int
) -> tuple[Doubles, Doubles, Doubles | None]:
    """Constants, the weights of each lag, and covariances if given; each by period and site."""
    table = files.named_table(name, COEFFICIENTS)
    spelt = {fold_word(column): column for column in table.open_names}
    has_covariance = any(column.startswith("COVARIANCE") for column in spelt)
    lag_columns = [spelt.get(f"LAG{lag}", f"LAG_{lag}") for lag in range(1, lags + 1)]
    wanted = [f"COVARIANCE_{site}" for site in sites if has_covariance]
    covariance_columns = [spelt.get(fold_word(column), column) for column in wanted]
    table.check_open_names(lag_columns + covariance_columns, f"a column for Inflow lags of {lags}", need_all=True)
    n = len(sites)
    constant, weights = np.full((periods, n), np.inf), np.zeros((periods, n, lags))
    covariance, matches_memory = np.zeros((periods, n, n)), True
    for row in table.rows:
        site = row.known("SITE", sites, "a site in inflows.csv")
        given = row.name("FOLLOWS") if row.given("FOLLOWS") else site
        if site and given and given != follows[sites.index(site)] and matches_memory:
            matches_memory = False  # Once is enough.
            cause = f"{site} follows the past of {given} here, but of {follows[sites.index(site)]} in this run."
            row.error("FOLLOWS", cause, "Set Inflow memory to match the file.")
        for period in row.number_set("WEEK", range(1, periods + 1), closed=True) if site else []:
            table.is_repeat((period, site), row, "SITE", site)
            at = period - 1, sites.index(site)
            constant[at] = row.number("CONSTANT")
            weights[at] = [row.number(column) for column in lag_columns]
            covariance[at] = [row.number(column) for column in covariance_columns] or 0
    missing = [f"{sites[site]} in period {period + 1}" for period, site in np.argwhere(np.isinf(constant))]
    if missing and table.usable:
        table.error(None, f"the row for {listing(missing, 3)} is missing.", "Add it.")
    for period, matrix in enumerate(np.nan_to_num(covariance)):
        if not np.allclose(matrix, matrix.T) or np.linalg.eigvalsh(matrix)[0] < -1e-6 * np.abs(matrix).max():
            table.error(None, f"period {period + 1} has no valid covariance matrix.", "Make it symmetric and positive.")
    return constant, weights, covariance if has_covariance else None


def read_sequences(files: DataDirectory, name: str, record: Record, calendar: Calendar) -> Ints:
    """Sequences by stages."""
    grid = files.named_grid(name, [])
    sequences = []
    lines = grid.lines if grid else []
    if len(lines) > 1 and len(lines[0][1]) == 1 and not lines[0][1][0].isdigit():
        lines = lines[1:]
    for line, cells in lines:
        try:
            years = [whole(parse_number(cell)) for cell in cells]
            if len(years) < calendar.stages:
                raise CellError(f"there are {len(years)} years for {calendar.stages} stages.", "Give one a stage.")
            for year, (_, period) in zip(years, calendar.dates):
                if record.at(year, period) is None:
                    raise CellError(f"{year} is outside the record in {record.file}.", "Choose another year.")
            sequences.append(years[: calendar.stages])
        except CellError as fault:
            files.problems.error(Place(name, line), fault.cause, fault.mend)
    if grid and not lines:
        files.problems.error(Place(name), "there are no sequences.", "Add a row of years, one a stage.")
    return np.array(sequences)
