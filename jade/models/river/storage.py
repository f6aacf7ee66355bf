"""Batteries and pumps."""

from jade.models.builder import scaled
from jade.models.river.week import Week
from jade.problem.stage import AT_MOST, EQUAL


def batteries(week: Week) -> None:
    """Σ h × discharge = efficiency × Σ h × charge,  and  Σ h × discharge ≤ cycles × storage."""
    for battery in week.system.batteries:
        name, charged_mwh, discharged_mwh = battery.name, {}, {}
        for b, block, hours in week.blocks:
            row, most_mw = week.power_row[battery.node, b], battery.available_mw[week.stage, b]
            costs = {"battery_om": battery.om_cost_per_mwh * hours}
            charge = week.lp.column(f"charging of {name} in {block}", {row: -1.0}, most_mw)
            discharge = week.lp.column(f"discharging of {name} in {block}", {row: 1.0}, most_mw, costs=costs)
            charged_mwh[charge], discharged_mwh[discharge] = hours, hours
            week.terms["output", name, b] = {discharge: 1.0, charge: -1.0}
            week.read(("battery_charging", name, block), {charge: 1.0})
            week.read(("battery_discharging", name, block), {discharge: 1.0})
        week.read(("generation", "batteries"), discharged_mwh)
        week.read(("consumption", "charging"), charged_mwh)
        if battery.available_mw[week.stage].any():
            week.lp.row(f"energy in {name}", EQUAL, 0.0, discharged_mwh | scaled(charged_mwh, -battery.efficiency))
            week.lp.row(f"cycles of {name}", AT_MOST, battery.cycles_per_week * battery.storage_mwh, discharged_mwh)


def pumps(week: Week) -> None:
    """0 ≤ flow ≤ free MW / specific power, and its power adds to the node's demand."""
    for b, block, hours in week.blocks:
        for pump in week.system.pumps:
            power = pump.mw_per_cumec
            flow = week.lp.column(
                f"flow through {pump.name} in {block}",
                week.carries(pump.origin, pump.destination, b) | {week.power_row[pump.node, b]: -power},
                pump.available_mw[week.stage, b] / power,
            )
            week.terms["output", pump.name, b] = {flow: -power}
            week.read(("pump_flow", pump.name, block), {flow: 1.0})
            week.read(("pump_power", pump.name, block), {flow: power})
            week.read(("consumption", "pumping"), {flow: power * hours})
