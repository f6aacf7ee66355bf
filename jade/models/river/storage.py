"""Batteries and pumps."""

from jade.inputs.river.system import Battery
from jade.models.river.week import Week
from jade.problem.stage import AT_MOST, EQUAL


def batteries(week: Week) -> None:
    """Σ h × discharge = efficiency × Σ h × charge,  and  Σ h × discharge ≤ cycles × storage."""
    first_row = len(week.lp.rhs)
    for battery in week.system.batteries:
        name, gains_mwh, discharged_mwh = battery.name, [], {}
        for b, block, hours in week.blocks:
            row, most_mw = week.power_row[battery.node, b], battery.available_mw[week.stage, b]
            costs = {"battery_om": battery.om_cost_per_mwh * hours}
            charge = week.lp.column(f"charging of {name} in {block}", {row: -1.0}, most_mw)
            discharge = week.lp.column(f"discharging of {name} in {block}", {row: 1.0}, most_mw, costs=costs)
            discharged_mwh[discharge] = hours
            week.terms["output", name, b] = {discharge: 1.0, charge: -1.0}
            week.read(("battery_charging", name, block), {charge: 1.0})
            week.read(("battery_discharging", name, block), {discharge: 1.0})
            week.read_power(("generation", "batteries"), b, {discharge: 1.0})
            week.read_power(("consumption", "charging"), b, {charge: 1.0})
            gains_mwh.append({charge: battery.efficiency * hours, discharge: -hours})
        if not battery.available_mw[week.stage].any():
            for _, period, _ in week.blocks[: week.periods]:
                week.read(("period_battery_charge", name, period))
            continue
        if week.periods:
            _track_charge(week, battery, gains_mwh[: week.periods])
        else:
            week.lp.row(f"energy in {name}", EQUAL, 0.0, {c: mwh for gain in gains_mwh for c, mwh in gain.items()})
        if name not in week.undecided:
            week.lp.row(f"cycles of {name}", AT_MOST, battery.cycles_per_week * battery.storage_mwh, discharged_mwh)
    week.size_rows.update(range(first_row, len(week.lp.rhs)))


def _track_charge(week: Week, battery: Battery, gains_mwh: list[dict[int, float]]) -> None:
    """held = held before + h × (efficiency × charge − discharge), from 0 to storage. The week ends where it began."""
    periods = [period for _, period, _ in week.blocks[: week.periods]]
    held = [week.lp.column(f"energy in {battery.name} after {p}", {}, battery.storage_mwh) for p in periods]
    for at, (period, gain) in enumerate(zip(periods, gains_mwh)):
        week.lp.row(f"energy in {battery.name} in {period}", EQUAL, 0.0, gain | {held[at - 1]: 1.0, held[at]: -1.0})
        week.read(("period_battery_charge", battery.name, period), {held[at]: 1.0})


def pumps(week: Week) -> None:
    """0 ≤ flow ≤ free MW / specific power, and its power adds to the node's demand."""
    for b, block, _ in week.blocks:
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
            week.read_power(("consumption", "pumping"), b, {flow: power})
