"""One month's linear program: de Queiroz's equations 2.13 to 2.18."""

import numpy as np

from jade.arrays import Doubles
from jade.inputs.aggregate.system import AggregateSystem, Region
from jade.models.aggregate.energy import EnergyReservoir
from jade.models.builder import StageBuilder
from jade.models.entries import Terms
from jade.problem.stage import AT_MOST, EQUAL


class Month:
    """Everything is in MW-months: a limit in MW is multiplied by its load level's share of the month."""

    def __init__(self, system: AggregateSystem, reservoirs: dict[str, EnergyReservoir], stage: int) -> None:
        self.system, self.reservoirs, self.stage = system, reservoirs, stage
        self.lp = StageBuilder(system.calendar.describe(stage), len(system.regions), len(system.record.sites))
        self.read = self.lp.readout.add
        # For a region or hub and a level: its balance row, in MW-months.
        self.balance: dict[tuple[str, int], int] = {}
        self.duration = {region.name: region.duration[stage] for region in system.regions}
        self.duration |= dict.fromkeys(system.hubs, np.mean(list(self.duration.values()), axis=0))
        # The most that a MW-month can be paid on its way to being thrown away.
        self.subsidy = -min([0.0, *(plant.cost[stage] for plant in system.thermals)])
        self.subsidy -= sum(min(link.cost[stage], 0.0) for link in system.exchanges)

    def build(self, shortfall_cost: float, make_up_cost: float, make_up: bool) -> StageBuilder:
        for region in self.system.regions:
            terms = self.reservoirs[region.name].terms
            self.lp.column(f"storage in {region.name}", {}, terms["max_storage"][0], terms["min_storage"][0])
        for state, region in enumerate(self.system.regions):
            self.region(state, region, shortfall_cost, make_up_cost, make_up)
        for hub in self.system.hubs:
            for k, level in enumerate(self.system.levels):
                self.balance[hub, k] = self.lp.row(f"flow through {hub} at {level}", EQUAL)
        self.lp.anchors = {row: k for (_, k), row in self.balance.items()}
        self.thermal_plants()
        self.exchanges()
        for index, site in enumerate(self.system.record.sites):
            self.read(("inflow", site), inputs={self.lp.states + index: 1.0})
        return self.lp

    def _affine(self, state: int, line: Doubles, correction: float, inflow: Doubles) -> tuple[float, dict[int, float]]:
        """A line in the corrected starting storage plus weighted inflows, as a constant and inputs."""
        inputs = {state: line[1] * correction} | {self.lp.states + site: weight for site, weight in enumerate(inflow)}
        return float(line[0]), {index: float(weight) for index, weight in inputs.items() if weight}

    def region(self, state: int, region: Region, shortfall_cost: float, make_up_cost: float, make_up: bool) -> None:
        """storage + Σ hydro + spill = δ x + EC − EM − EV − EDC − EL                  (2.16)
        hydro + thermal + curtailed + imports − surplus = τ (d − EU − EM + EDU)     (2.17)
        hydro − surplus ≤ τ (GH − EU − EM + EDU)                                    (2.18)
        """
        lp, name, t, energy = self.lp, region.name, self.stage, self.reservoirs[region.name]
        terms, delta = energy.terms, energy.correction
        losses = terms["min_outflow"] + terms["evaporation"] + terms["diversion"] + terms["filling"]
        constant, inputs = self._affine(state, np.array([0, 1]) - losses, delta, energy.controllable)
        water = lp.row(f"energy balance of {name}", EQUAL, constant, {state: 1.0}, inputs)
        spill = lp.column(f"spill in {name}", {water: 1.0}, costs={"spill": region.spill_cost})
        if make_up or losses.any() or terms["min_storage"].any():
            # Losses go on when the reservoir is empty, and must not make the month infeasible.
            lp.column(f"energy missing in {name}", {water: -1.0}, costs={"storage_shortfall": make_up_cost})
        self.read(("storage", name), {state: 1.0})
        self.read(("stored_energy",), {state: 1.0})
        self.read(("water_value", name), duals={water: -1.0})
        must_run = terms["min_outflow"] - terms["uncontrollable_diversion"]
        fixed_mw = region.small_hydro_mw[t] + energy.partial_output_mw
        self.read(("generation", "small and partly built hydro"), constant=fixed_mw * self.duration[name].sum())
        for k, level in enumerate(self.system.levels):
            share, demand_mw = self.duration[name][k], region.demand_mw[t] * region.multiplier[t, k]
            where = f"in {name} at {level}"
            run, run_inputs = self._affine(state, share * must_run, delta, share * energy.uncontrollable)
            less = {index: -weight for index, weight in run_inputs.items()}
            # Equation 2.13. The thermal minimum that it takes off is the plants' lower bound here.
            row = self.balance[name, k] = lp.row(
                f"demand {where}", EQUAL, share * (demand_mw - fixed_mw) - run, {}, less
            )
            room, room_inputs = self._affine(
                state, share * (terms["max_hydro"] - must_run), delta, -share * energy.uncontrollable
            )
            limit = lp.row(f"hydro capacity {where}", AT_MOST, room, {}, room_inputs)
            hydro = lp.column(f"hydro {where}", {water: 1.0, row: 1.0, limit: 1.0})
            surplus = lp.column(f"surplus {where}", {row: -1.0, limit: -1.0}, costs={"spill": region.spill_cost})
            if self.subsidy:
                self._limit_surplus(name, k, {surplus: 1.0, hydro: -1.0}, share * fixed_mw + run, run_inputs)
            if make_up or terms["uncontrollable_diversion"].any() or energy.uncontrollable.min() < 0:
                # Run-of-river energy can come out negative, by more than curtailment may cover.
                lp.column(f"energy missing {where}", {row: 1.0}, costs={"storage_shortfall": shortfall_cost})
            self.read(("price", name, level), duals={row: 1.0})
            self.read(("hydro_energy", name, level), {hydro: 1.0, surplus: -1.0}, inputs=run_inputs, constant=run)
            self.read(("generation", "hydro"), {hydro: 1.0, surplus: -1.0}, inputs=run_inputs, constant=run)
            self.read(("spilled_energy", level), {spill: share / self.duration[name].sum(), surplus: 1.0})
            self.read(("shortage",))
            for tier, depth, cost in region.tiers:
                cut = lp.column(
                    f"tier {tier} {where}", {row: 1.0}, depth * share * demand_mw, costs={"lost_load": cost}
                )
                self.read(("curtailed_energy", tier, level, name), {cut: 1.0})
                self.read(("shortage",), {cut: 1.0})

    def _limit_surplus(self, region: str, k: int, columns: Terms, given: float, given_inputs: Terms) -> None:
        """surplus ≤ hydro + what minimum outputs and flows force beyond demand. Any more costs twice its subsidy."""
        t, system, where = self.stage, self.system, f"in {region} at {self.system.levels[k]}"
        forced_mw = sum(plant.min_mw[t] for plant in system.thermals if plant.region == region)
        forced_mw += sum(link.min_mw[t] for link in system.exchanges if link.destination == region)
        own = next(own for own in system.regions if own.name == region)
        excess = self.duration[region][k] * max(forced_mw - own.demand_mw[t] * own.multiplier[t, k], 0)
        inputs = {index: weight for index, weight in given_inputs.items() if weight > 0}
        row = self.lp.row(f"limit on surplus {where}", AT_MOST, max(given, 0) + excess, columns, inputs)
        self.lp.column(f"unpaid surplus {where}", {row: -1.0}, costs={"spill": 2 * self.subsidy})

    def thermal_plants(self) -> None:
        t = self.stage
        for k, level in enumerate(self.system.levels):
            for plant in self.system.thermals:
                share, rows = self.duration[plant.region][k], {self.balance[plant.region, k]: 1.0}
                bounds = share * plant.max_mw[t], share * plant.min_mw[t]
                column = self.lp.column(f"{plant.name} at {level}", rows, *bounds, costs={"fuel": plant.cost[t]})
                self.read(("thermal_energy", plant.name, level), {column: 1.0})
                self.read(("generation", "thermal"), {column: 1.0})

    def exchanges(self) -> None:
        t = self.stage
        for k, level in enumerate(self.system.levels):
            for link in self.system.exchanges:
                share = min(self.duration[link.origin][k], self.duration[link.destination][k])
                column = self.lp.column(
                    f"exchange from {link.origin} to {link.destination} at {level}",
                    {self.balance[link.origin, k]: -1.0, self.balance[link.destination, k]: 1.0},
                    share * link.max_mw[t],
                    share * link.min_mw[t],
                    costs={"exchange": link.cost[t]},
                )
                self.read(("exchanged_energy", link.origin, link.destination, level), {column: 1.0})
