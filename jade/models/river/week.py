"""One week's linear program. Each method adds one family of constraints."""

import math
from collections import defaultdict
from dataclasses import dataclass

from jade.inputs.river.system import SEA, Arc, RiverSystem
from jade.models.builder import StageBuilder
from jade.models.model import Store
from jade.seam.problem import AT_LEAST, AT_MOST, EQUAL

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

    def build(self, make_up: bool) -> StageBuilder:
        for store in self.stores:
            self.lp.column(f"storage in {store.name}", {}, store.upper[self.stage], store.lower[self.stage])
        self.water_balances()
        self.power_balances()
        self.hydro_stations()
        self.arcs()
        self.thermal_stations()
        self.lines()
        self.demand_response()
        self.contingent_storage()
        self.fuel_stores()
        self.decision_rules()
        if self.system.terminal_values and self.stage == self.system.calendar.stages - 1:
            self.terminal_cost()
        for site, name in enumerate(self.system.record.sites if make_up else []):
            self.lp.allow_make_up(site, name, self.penalties.shortfall_per_mm3 * self.mm3_per_cumec)
        return self.lp

    @property
    def mm3_per_cumec(self) -> float:
        return MM3_PER_CUMEC_HOUR * sum(self.hours)

    def water_balances(self) -> None:
        """Reservoir: end + 0.0036 Σ h (out − in) = start + 0.0036 Σ h inflow. Junction: out − in = inflow."""
        for name, state in self.state_of.items():
            inputs = {state: 1.0, self.inflow_of[name]: self.mm3_per_cumec}
            row = self.lp.row(f"water balance of {name}", EQUAL, 0.0, {state: 1.0}, inputs)
            self.water_row |= {(name, b): (row, MM3_PER_CUMEC_HOUR * hours) for b, _, hours in self.blocks}
            mwh_per_mm3 = self.stores[state].content
            self.read(("storage", name), {state: 1.0})
            self.read(("stored_energy",), {state: mwh_per_mm3})
            self.read(("water_value", name), duals={row: -1 / mwh_per_mm3 if mwh_per_mm3 else 0.0})
        for b, block, _ in self.blocks:
            for name in self.system.rivers.junctions:
                inputs = {self.inflow_of[name]: 1.0} if name in self.inflow_of else {}
                self.water_row[name, b] = self.lp.row(f"flow through {name} in {block}", EQUAL, inputs=inputs), 1.0
        for site, index in self.inflow_of.items():
            self.read(("inflow", site), inputs={index: 1.0})

    def power_balances(self) -> None:
        """generation + imports − exports − losses + shed ≥ demand − fixed generation."""
        for b, block, hours in self.blocks:
            for node, demand_mw in self.system.load.demand_mw.items():
                fixed_mw = self.system.fixed_mw[node][self.stage, b]
                net_mw = demand_mw[self.stage, b] - fixed_mw
                row = self.power_row[node, b] = self.lp.row(f"demand at {node} in {block}", AT_LEAST, net_mw)
                self.read(("price", node, block), duals={row: 1 / hours if hours else 0.0})
                self.read(("generation", "fixed"), constant=fixed_mw * hours)

    def _carries(self, arc: Arc, b: int) -> dict[int, float]:
        ends = ((arc.origin, 1.0), (arc.destination, -1.0))
        return {self.water_row[end, b][0]: sign * self.water_row[end, b][1] for end, sign in ends if end != SEA}

    def _soft_flow(self, arc: Arc, name: str, b: int, hours: float) -> dict[int, float]:
        """flow = minimum − under + within + over, where under and over pay their penalties."""
        rows = self._carries(arc, b)
        for row, value in rows.items():
            self.lp.rhs[row] -= value * arc.min_cumecs
        under, over = (
            hours * (default if math.isnan(own) else own * MM3_PER_CUMEC_HOUR)
            for own, default in (
                (arc.under_penalty, self.penalties.under_per_cumec_hour),
                (arc.over_penalty, self.penalties.over_per_cumec_hour),
            )
        )
        flow = {self.lp.column(name, rows, arc.max_cumecs - arc.min_cumecs): 1.0}
        if arc.min_cumecs > 0:
            less = {row: -value for row, value in rows.items()}
            flow[self.lp.column(f"{name}, under its minimum", less, arc.min_cumecs, costs={"flow_under": under})] = -1
        if arc.max_cumecs < math.inf:
            flow[self.lp.column(f"{name}, over its maximum", rows, costs={"flow_over": over})] = 1.0
        return flow

    def hydro_stations(self) -> None:
        """0 ≤ release ≤ (capacity − outage) / specific power, beside a spillway with a soft limit."""
        for b, block, hours in self.blocks:
            for station in self.system.rivers.stations:
                arc, power = station.spillway, station.mw_per_cumec
                release = self.lp.column(
                    f"release through {station.name} in {block}",
                    {**self._carries(arc, b), self.power_row[station.node, b]: power},
                    station.available_mw[self.stage, b] / power if power else math.inf,
                    costs={"hydro_om": station.om_cost_per_mwh * power * hours},
                )
                spill = self._soft_flow(arc, f"spill at {station.name} in {block}", b, hours)
                spilled_mwh = dict.fromkeys(spill, power * hours)
                self.energy[station.name, "generation"][release] = power * hours
                self.energy[station.name, "spill"] |= spilled_mwh
                self.read(("release_flow", arc.origin, arc.destination, block), {release: 1.0})
                self.read(("spill_flow", arc.origin, arc.destination, block), spill)
                self.read(("hydro_output", station.name, block), {release: power})
                self.read(("generation", "hydro"), {release: power * hours})
                self.read(("spilled_energy", block), spilled_mwh)

    def arcs(self) -> None:
        for b, block, hours in self.blocks:
            for arc in self.system.rivers.arcs:
                flow = self._soft_flow(arc, f"flow from {arc.origin} to {arc.destination} in {block}", b, hours)
                key = arc.origin, arc.destination, block
                self.read(("natural_flow", *key), flow, constant=arc.min_cumecs)
                self.read(("flow_under", *key), {column: -sign for column, sign in flow.items()})
                if arc.max_cumecs < math.inf:
                    self.read(("flow_over", *key), flow, constant=arc.min_cumecs - arc.max_cumecs)
                else:
                    self.read(("flow_over", *key))

    def thermal_stations(self) -> None:
        """Each MWh costs O&M + heat rate × (fuel price + CO2 content × CO2 price)."""
        for b, block, hours in self.blocks:
            for station in self.system.thermals:
                gj = station.heat_rate_gj_per_mwh * hours
                tonnes = gj * station.co2_tonnes_per_gj
                column = self.lp.column(
                    f"output of {station.name} in {block}",
                    {self.power_row[station.node, b]: 1.0},
                    station.available_mw[self.stage, b],
                    costs={
                        "fuel": gj * station.fuel_price_per_gj[self.stage],
                        "carbon": tonnes * self.system.co2_price_per_tonne[self.stage],
                        "thermal_om": hours * station.om_cost_per_mwh,
                    },
                )
                self.energy[station.name, "fuel"][column] = gj / 1000
                self.read(("thermal_output", station.name, block), {column: 1.0})
                self.read(("emissions", station.name, block), {column: tonnes})
                self.read(("generation", station.fuel), {column: hours})

    def lines(self) -> None:
        """Flow f in a tranche with loss fraction l takes f (1 + l/2) from one end and gives f (1 − l/2)."""
        for b, block, _ in self.blocks:
            for line in self.system.lines:
                start_mw = 0.0
                for end_mw, loss in line.tranches:
                    column = self.lp.column(
                        f"line from {line.origin} to {line.destination} in {block}",
                        {
                            self.power_row[line.origin, b]: -1 - loss / 2,
                            self.power_row[line.destination, b]: 1 - loss / 2,
                        },
                        min(end_mw, line.available_mw[self.stage, b]) - start_mw,
                    )
                    self.read(("line_flow", *line.listed, block), {column: 1 if line.origin == line.listed[0] else -1})
                    start_mw = end_mw

    def demand_response(self) -> None:
        """Power tranches shed MW. Energy tranches cap a sector:  Σ h × shed ≤ Σ energy bought."""
        shed: dict[tuple[str, str, int], list[int]] = defaultdict(list)
        bought: dict[tuple[str, str, tuple[int, ...]], dict[int, float]] = defaultdict(dict)
        for tranche in (tranche for tranche in self.system.response if self.stage in tranche.stages):
            node, sector, price = tranche.node, tranche.sector, tranche.price_per_mwh
            name = f"shedding of {sector} {tranche.name} at {node}"
            demand_mw = self.system.load.demand_mw[node][self.stage]
            if tranche.is_energy:
                demand_mwh = max(0.0, sum(self.hours[b] * demand_mw[b] for b in tranche.blocks))
                limit_mwh = tranche.bound * (demand_mwh if tranche.proportional else 1000)
                column = self.lp.column(name, {}, limit_mwh, costs={"lost_load": price})
                bought[node, sector, tranche.blocks][column] = -1.0
                continue
            for b, block, hours in (self.blocks[b] for b in tranche.blocks):
                limit_mw = tranche.bound * (max(0.0, demand_mw[b]) if tranche.proportional else 1)
                rows = {self.power_row[node, b]: 1.0}
                column = self.lp.column(f"{name} in {block}", rows, limit_mw, costs={"lost_load": price * hours})
                shed[node, sector, b].append(column)
                self.read(("lost_load", sector, tranche.name, block, node), {column: 1.0})
                self.read(("shortage",), {column: hours})
        for (node, sector, blocks), columns in bought.items():
            used = {column: self.hours[b] for b in blocks for column in shed[node, sector, b]}
            self.lp.row(f"energy limit on shedding {sector} at {node}", AT_MOST, 0.0, used | columns)

    def contingent_storage(self) -> None:
        """end + Σ depth in each tranche ≥ 0, and below the week's floor the depth is a shortfall."""
        for state, reservoir in enumerate(self.system.rivers.reservoirs):
            lowest_mm3 = self.stores[state].lower[self.stage]
            if lowest_mm3 >= 0:
                continue
            row = self.lp.row(f"contingent storage in {reservoir.name}", AT_LEAST, 0.0, {state: 1.0})
            bottoms = [*reservoir.tranche_bottom_mm3[self.stage], lowest_mm3]
            penalties = [*reservoir.tranche_penalty_per_mm3[self.stage], self.penalties.shortfall_per_mm3]
            for top, bottom, penalty in zip([0.0, *bottoms], bottoms, penalties):
                name = f"contingent storage in {reservoir.name} down to {bottom:g}"
                self.lp.column(name, {row: 1.0}, top - bottom, costs={"contingent_storage": penalty})

    def fuel_stores(self) -> None:
        """end + burnt ≤ start + delivered;  end − start ≤ injection;  burnt − delivered ≤ withdrawal."""
        for state, store in enumerate(self.system.fuel_stores, start=len(self.state_of)):
            burnt_tj = {c: tj for station in store.stations for c, tj in self.energy[station, "fuel"].items()}
            delivered_tj, start = store.delivered_tj[self.stage], {state: 1.0}
            row = self.lp.row(f"fuel in {store.name}", AT_MOST, delivered_tj, start | burnt_tj, start)
            gains = {row: -1 / 1000}
            if store.max_injection_tj < math.inf:
                name = f"injection limit of {store.name}"
                gains[self.lp.row(name, AT_MOST, store.max_injection_tj, start, start)] = -1 / 1000
            if store.max_withdrawal_tj < math.inf:
                limit_tj = delivered_tj + store.max_withdrawal_tj
                self.lp.row(f"withdrawal limit of {store.name}", AT_MOST, limit_tj, burnt_tj)
            self.read(("fuel_storage", store.name), start)
            self.read(("fuel_use", store.name), burnt_tj)
            self.read(("fuel_value", store.name), duals=gains)

    def decision_rules(self) -> None:
        """specific power × Σ h × flow  against  intercept + slope × (start + the week's inflow)."""
        for rule in self.system.rules:
            if self.system.calendar.date(self.stage)[1] in rule.weeks:
                flows = ("generation", "spill") if rule.flow == "combined" else (rule.flow,)
                slope = rule.slope_mwh_per_mm3
                self.lp.row(
                    f"{rule.bound} decision rule on the {rule.flow} flow of {rule.station}",
                    {"upper": AT_MOST, "lower": AT_LEAST, "equality": EQUAL}[rule.bound],
                    rule.intercept_mwh,
                    {c: mwh for flow in flows for c, mwh in self.energy[rule.station, flow].items()},
                    {self.state_of[rule.reservoir]: slope, self.inflow_of[rule.reservoir]: slope * self.mm3_per_cumec},
                )

    def terminal_cost(self) -> None:
        """stored energy + Σ energy missing from each step of the curve ≥ its last breakpoint."""
        curve = self.system.terminal_values
        stored_gwh = {state: self.stores[state].content / 1000 for state in self.state_of.values()}
        row = self.lp.row("terminal value of water", AT_LEAST, curve[-1][0], stored_gwh)
        for start_gwh, (end_gwh, value) in zip([-math.inf, *(end for end, _ in curve)], curve):
            name = f"stored energy missing below {end_gwh:g} GWh"
            self.lp.column(name, {row: 1.0}, end_gwh - start_gwh, costs={"terminal": 1000 * value})
