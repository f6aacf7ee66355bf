"""Thermal stations and their fuel stores."""

import math

from jade.models.readout import scaled
from jade.models.river.week import Week
from jade.problem.stage import AT_MOST

GJ_PER_TJ = 1000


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
            week.energy[station.name, "fuel"][column] = gj / GJ_PER_TJ
            week.terms["output", station.name, b] = {column: 1.0}
            week.read(("thermal_output", station.name, block), {column: 1.0})
            week.read(("emissions", station.name, block), {column: tonnes})
            week.read_power(("generation", station.fuel), b, {column: 1.0})


def fuel_stores(week: Week) -> None:
    """end + burnt ≤ start + delivered;  end − start ≤ injection;  burnt − delivered ≤ withdrawal.

    Each contract delivers between its minimum and its maximum, and is paid for whether or not the fuel is burnt.
    """
    for state, store in enumerate(week.system.fuel_stores, start=len(week.state_of)):
        burnt_tj = {c: tj for station in store.stations for c, tj in week.energy[station, "fuel"].items()}
        delivered_tj, start = store.delivered_tj[week.stage], {state: 1.0}
        taken_tj = {}
        for contract in (contract for contract in store.contracts if week.stage in contract.stages):
            name, costs = f"contract for {store.name}", {"fuel_contracts": GJ_PER_TJ * contract.price_per_gj}
            taken_tj[week.lp.column(name, {}, contract.most_tj, contract.least_tj, costs)] = 1.0
        drawn_tj = burnt_tj | scaled(taken_tj, -1)
        row = week.lp.row(f"fuel in {store.name}", AT_MOST, delivered_tj, start | drawn_tj, start)
        gains = {row: -1 / GJ_PER_TJ}
        if store.max_injection_tj < math.inf:
            name = f"injection limit of {store.name}"
            gains[week.lp.row(name, AT_MOST, store.max_injection_tj, start, start)] = -1 / GJ_PER_TJ
        if store.max_withdrawal_tj < math.inf:
            limit_tj = delivered_tj + store.max_withdrawal_tj
            week.lp.row(f"withdrawal limit of {store.name}", AT_MOST, limit_tj, drawn_tj)
        week.read(("fuel_storage", store.name), start)
        week.read(("fuel_use", store.name), burnt_tj)
        week.read(("fuel_contract", store.name), taken_tj, constant=delivered_tj)
        week.read(("fuel_injection", store.name), start, inputs={state: -1.0})
        week.read(("fuel_withdrawal", store.name), drawn_tj, constant=-delivered_tj)
        week.read(("fuel_lost", store.name), scaled(start | drawn_tj, -1), inputs=start, constant=delivered_tj)
        week.read(("fuel_value", store.name), duals=gains)
