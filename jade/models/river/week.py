"""One week's linear program while it is built: what its families of constraints share."""

from collections import defaultdict
from dataclasses import dataclass

from jade.inputs.river.system import RiverSystem
from jade.models.builder import StageBuilder
from jade.models.model import Store

MM3_PER_CUMEC_HOUR = 0.0036


@dataclass(frozen=True)
class Penalties:
    under_per_cumec_hour: float
    over_per_cumec_hour: float
    # For water that is not there. It is above anything that water can be worth.
    shortfall_per_mm3: float


class Week:
    def __init__(self, system: RiverSystem, stores: list[Store], penalties: Penalties, stage: int) -> None:
        self.system, self.stores, self.penalties, self.stage = system, stores, penalties, stage
        self.lp = StageBuilder(system.calendar.describe(stage), len(stores), len(system.record.sites))
        self.read = self.lp.readout.add
        self.hours: list[float] = system.load.hours[stage].tolist()
        self.blocks = list(zip(range(len(self.hours)), system.load.blocks, self.hours))
        self.inflow_of = {site: len(stores) + index for index, site in enumerate(system.record.sites)}
        self.state_of = {store.name: index for index, store in enumerate(stores) if store.is_water}
        # For a place and a block: the balance row, and how one cumec counts in it.
        self.water_row: dict[tuple[str, int], tuple[int, float]] = {}
        self.power_row: dict[tuple[str, int], int] = {}
        # MWh per unit of each column, by station and kind of flow.
        self.energy: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)

    @property
    def mm3_per_cumec(self) -> float:
        return MM3_PER_CUMEC_HOUR * sum(self.hours)
