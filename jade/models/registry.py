"""The models that `Model` in the run file can name."""

from collections.abc import Callable
from dataclasses import dataclass

from jade.arrays import Doubles
from jade.inputs.directory import DataDirectory
from jade.inputs.record import Record
from jade.inputs.river.read import read_river_system
from jade.models.model import Model
from jade.models.river import build as river
from jade.settings.keys import Settings


@dataclass(frozen=True)
class System:
    """What can be said of a system before all its inputs are known to be sound."""

    record: Record
    site_energy: Doubles
    first_inflow: Doubles | None
    store_names: list[str]
    # Takes whether inflows can be negative. Call it only if no error was reported.
    build: Callable[[bool], Model]


def read_system(files: DataDirectory, settings: Settings) -> System | None:
    rivers = read_river_system(files, settings)
    if rivers is None:
        return None
    return System(
        rivers.record,
        river.site_energy(rivers),
        None,
        [*rivers.rivers.listed_reservoirs, *(store.name for store in rivers.fuel_stores)],
        lambda make_up: river.build_river_model(rivers, settings, make_up),
    )
