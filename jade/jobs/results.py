"""A saved simulation, opened for reading. No solver is needed."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from jade.case.case import Case
from jade.errors import InputError, listing, suggest
from jade.files.json_files import damaged, read_json
from jade.files.publishing import current
from jade.outputs.result_tables import TABLES_FOLDER, read_table

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class SimulationResult:
    simulation_dir: Path
    replications: int
    # The mean of TotalCost.csv, in undiscounted dollars.
    mean_cost: float

    def table(self, name: str) -> "pandas.DataFrame":
        """One of the Parquet tables, such as "stages", "storage" or "price"."""
        tables = current(self.simulation_dir, TABLES_FOLDER)
        names = sorted(path.stem for path in tables.glob("*.parquet"))
        if name not in names:
            raise InputError(
                f'There is no table "{name}" in {tables}. {suggest(name, names, f"It has {listing(names, 99)}.")}'
            )
        return read_table(tables, name).to_pandas()


def open_results(case: Case) -> SimulationResult:
    path = current(case.simulation_dir, "manifest.json")
    if not path.exists():
        raise InputError(f"There is no simulation in {case.simulation_dir}. Run jade simulate first.")
    manifest = read_json(path)
    if not {"replications", "mean_cost"} <= manifest.keys():
        raise damaged(path, "it does not describe a finished simulation")
    return SimulationResult(case.simulation_dir, manifest["replications"], manifest["mean_cost"])
