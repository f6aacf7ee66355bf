"""Thermal stations and their fuel stores."""

import math

from jade.models.river.week import Week
from jade.problem.stage import AT_MOST


def thermal_stations(week: Week) -> None:
    """Each MWh costs O&M + heat rate × (fuel price + CO2 content × CO2 price)."""
    for b, block, hours in week.blocks:
        for station in week.system.thermals:
            gj = station.heat_rate_gj_per_mwh * hours
            tonnes = gj * station.co2_tonnes_per_gj
            column = week.lp.column(
                f"output of {station.name} in {block}",
                {week.power_row[station.node, b]: 1.0},
                station.available_mw[week.stage, b],
                costs={
                    "fuel": gj * station.fuel_price_per_gj[week.stage],
                    "carbon": tonnes * week.system.co2_price_per_tonne[week.stage],
                    "thermal_om": hours * station.om_cost_per_mwh,
                },
            )
            week.energy[station.name, "fuel"][column] = gj / 1000
            week.read(("thermal_output", station.name, block), {column: 1.0})
            week.read(("emissions", station.name, block), {column: tonnes})
            week.read(("generation", station.fuel), {column: hours})


def fuel_stores(week: Week) -> None:
    """end + burnt ≤ start + delivered;  end − start ≤ injection;  burnt − delivered ≤ withdrawal."""
    for state, store in enumerate(week.system.fuel_stores, start=len(week.state_of)):
        burnt_tj = {c: tj for station in store.stations for c, tj in week.energy[station, "fuel"].items()}
        delivered_tj, start = store.delivered_tj[week.stage], {state: 1.0}
        row = week.lp.row(f"fuel in {store.name}", AT_MOST, delivered_tj, start | burnt_tj, start)
        gains = {row: -1 / 1000}
        if store.max_injection_tj < math.inf:
            name = f"injection limit of {store.name}"
            gains[week.lp.row(name, AT_MOST, store.max_injection_tj, start, start)] = -1 / 1000
        if store.max_withdrawal_tj < math.inf:
            limit_tj = delivered_tj + store.max_withdrawal_tj
            week.lp.row(f"withdrawal limit of {store.name}", AT_MOST, limit_tj, burnt_tj)
        week.read(("fuel_storage", store.name), start)
        week.read(("fuel_use", store.name), burnt_tj)
        week.read(("fuel_value", store.name), duals=gains)
