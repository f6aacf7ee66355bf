"""Demand, lines and load shedding."""

from collections import defaultdict

from jade.models.readout import scaled
from jade.models.river.week import Week
from jade.problem.stage import AT_LEAST, AT_MOST


def power_balances(week: Week) -> None:
    """generation + imports − exports − losses + shed ≥ demand − fixed generation."""
    for b, block, hours in week.blocks:
        for node, demand_mw in week.system.load.demand_mw.items():
            fixed_mw = week.system.fixed_mw[node][week.stage, b]
            net_mw = demand_mw[week.stage, b] - fixed_mw
            row = week.power_row[node, b] = week.lp.row(f"demand at {node} in {block}", AT_LEAST, net_mw)
            week.read(("price", node, block), duals={row: 1 / hours if hours else 0.0})
            week.read_power(("generation", "fixed"), b, {}, fixed_mw)
            week.read_power(("consumption", "demand"), b, {}, demand_mw[week.stage, b])
            week.read_power(("shortage",), b, {})
        for name, station_mw in week.system.fixed_station_mw.items():
            week.constants["output", name, b] = station_mw[week.stage, b]


def lines(week: Week) -> None:
    """Flow f in a tranche with loss fraction l takes f (1 + l/2) from one end and gives f (1 − l/2)."""
    for b, block, _ in week.blocks:
        for line in week.system.lines:
            start_mw = 0.0
            for end_mw, loss in line.tranches:
                column = week.lp.column(
                    f"line from {line.origin} to {line.destination} in {block}",
                    {
                        week.power_row[line.origin, b]: -1 - loss / 2,
                        week.power_row[line.destination, b]: 1 - loss / 2,
                    },
                    min(end_mw, line.available_mw[week.stage, b]) - start_mw,
                )
                week.read(("line_flow", *line.listed, block), {column: 1 if line.origin == line.listed[0] else -1})
                week.read_power(("consumption", "losses"), b, {column: loss})
                week.line_losses[column] = loss
                week.terms["line", f"{line.origin}_TO_{line.destination}", b][column] = 1.0
                week.terms["line", f"{line.destination}_TO_{line.origin}", b][column] = -1.0
                start_mw = end_mw


def demand_response(week: Week) -> None:
    """Power tranches shed MW. Energy tranches cap a sector:  Σ h × shed ≤ Σ energy bought."""
    shed: dict[tuple[str, str, int], list[int]] = defaultdict(list)
    bought: dict[tuple[str, str, tuple[int, ...]], dict[int, float]] = defaultdict(dict)
    for tranche in (tranche for tranche in week.system.response if week.stage in tranche.stages):
        node, sector, price = tranche.node, tranche.sector, tranche.price_per_mwh
        name = f"shedding of {sector} {tranche.name} at {node}"
        demand_mw = week.system.load.demand_mw[node][week.stage]
        if tranche.is_energy:
            demand_mwh = max(0.0, sum(week.hours[b] * demand_mw[b] for b in tranche.blocks))
            limit_mwh = tranche.bound * (demand_mwh if tranche.proportional else 1000)
            column = week.lp.column(name, {}, limit_mwh, costs={"lost_load": price})
            bought[node, sector, tranche.blocks][column] = -1.0
            continue
        for b, block, hours in (week.blocks[b] for b in tranche.blocks):
            limit_mw = tranche.bound * (max(0.0, demand_mw[b]) if tranche.proportional else 1)
            rows = {week.power_row[node, b]: 1.0}
            column = week.lp.column(f"{name} in {block}", rows, limit_mw, costs={"lost_load": price * hours})
            shed[node, sector, b].append(column)
            week.read(("lost_load", sector, tranche.name, block, node), {column: 1.0})
            week.read_power(("shortage",), b, {column: 1.0})
    for (node, sector, blocks), columns in bought.items():
        used = {column: week.hours[b] for b in blocks for column in shed[node, sector, b]}
        week.lp.row(f"energy limit on shedding {sector} at {node}", AT_MOST, 0.0, used | columns)


def surplus(week: Week) -> None:
    """Supply beyond demand is free in the LP. It is reported as curtailed, and taken off generation."""
    columns = week.lp.columns_in(week.power_row.values())
    for (node, b), row in week.power_row.items():
        block, net_mw = week.blocks[b][1], week.lp.rhs[row]
        week.read(("curtailment", f"surplus at {node}", block), columns[row], constant=-net_mw)
        week.read_power(("generation", "surplus"), b, scaled(columns[row], -1), net_mw)


def least_waste(week: Week) -> None:
    """With power to spare, many dispatches cost the same. Report the one that wastes least, and uses farms first."""
    system = week.system
    if not (system.farms or system.batteries or system.pumps):
        return
    farms = {farm.name for farm in system.farms}
    for (quantity, name, _), columns in week.terms.items():
        for column, mw in columns.items():
            if quantity == "output":
                week.lp.reluctance[column] = abs(mw) * (4.0 if name in farms else 6.0)
            elif quantity == "line":
                week.lp.reluctance[column] = 0.5
    # Fill a line's tranches in order, so that surplus is not burnt as losses.
    for column, loss in week.line_losses.items():
        week.lp.reluctance[column] += 25 * loss
