"""What training chose to build: its table, and the chosen system as a scenario."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from jade.arrays import Doubles
from jade.files.csv_rows import write_records
from jade.inputs.river.built_files import built_files
from jade.models.model import Model
from jade.tables.names import fold_word

INVESTMENTS_FILE = "investments.csv"
BUILT_SCENARIO = "built"


@dataclass(frozen=True)
class Investment:
    """Money is in dollars, and is not discounted."""

    plant: str
    kind: str
    mw: float
    # The least and the most MW in any mix that the cuts cannot rule out. None if the policy's cost is not known.
    mw_low: float | None
    mw_high: float | None
    yearly_cost: float
    yearly_cost_per_mw: float
    # What one more MW would save each year, before its own cost.
    yearly_value_per_mw: float
    # For a candidate at its MIN, the CAPEX under which more would be built. If negative, OPEX alone is too much.
    break_even_capex: float | None


def investments(model: Model, values: Doubles, ranges_mw: Doubles | None) -> list[Investment]:
    """`values` are of one more MW, as that counts in the bound."""
    rows = []
    for index, candidate in enumerate(model.candidates):
        mw, yearly_value = model.built_mw[candidate.name], float(values[index]) / candidate.years_paid
        ends_mw = None if ranges_mw is None else ranges_mw[index].round(3).tolist()
        break_even = (yearly_value - candidate.opex_per_mw_year) / candidate.yearly_share
        rows.append(
            Investment(
                plant=candidate.name,
                kind=candidate.kind,
                mw=mw,
                mw_low=min(mw, ends_mw[0]) if ends_mw else None,
                mw_high=max(mw, ends_mw[1]) if ends_mw else None,
                yearly_cost=mw * candidate.yearly_cost_per_mw,
                yearly_cost_per_mw=candidate.yearly_cost_per_mw,
                yearly_value_per_mw=yearly_value,
                break_even_capex=break_even if mw <= candidate.least_mw else None,
            )
        )
    return rows


def write_investment_files(folder: Path, model: Model, rows: list[Investment], kept: Mapping[str, bytes]) -> None:
    """`kept` are further input files that the scenario needs, unless it changes them."""
    write_records(folder / INVESTMENTS_FILE, [asdict(row) for row in rows])
    changed = built_files(model.candidates, model.built_mw)
    stems = {fold_word(Path(name).stem) for name in changed}
    unchanged = {name: content for name, content in kept.items() if fold_word(Path(name).stem) not in stems}
    for name, content in (unchanged | changed).items():
        path = folder / "data_files" / BUILT_SCENARIO / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
