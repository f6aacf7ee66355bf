"""Reads a whole JADE input directory."""

import numpy as np

from jade.errors import Place
from jade.inputs.directory import DataDirectory
from jade.inputs.plausibility import check_inflow_outliers, check_negative_inflows
from jade.inputs.record import read_record
from jade.inputs.river import layouts
from jade.inputs.river.demand import read_fixed_generation, read_load, read_response
from jade.inputs.river.hydro import check_inflow_sites, read_rivers
from jade.inputs.river.outages import Outages
from jade.inputs.river.system import DecisionRule, Rivers, RiverSystem
from jade.inputs.river.thermal import read_fuel_stores, read_thermals
from jade.inputs.river.transmission import read_lines
from jade.settings.keys import Settings


def read_river_system(files: DataDirectory, settings: Settings, needs_terminal_values: bool) -> RiverSystem | None:
    """The system is fit for use only if no error was reported."""
    calendar = settings.calendar
    load = read_load(files, calendar)
    thermal_table, hydro_table = files.table(layouts.THERMAL_STATIONS), files.table(layouts.HYDRO_STATIONS)
    thermal_rows, hydro_rows = thermal_table.named_rows("GENERATOR"), hydro_table.named_rows("GENERATOR")
    for name in thermal_rows.keys() & hydro_rows.keys():
        hydro_rows[name].error("GENERATOR", f'"{name}" is a duplicate of a thermal station.', "Rename one.")
    fixed = read_fixed_generation(files, calendar, load)
    stations = sorted({*thermal_rows, *hydro_rows, *(station for station, _ in fixed)})
    outage_table = files.table(layouts.STATION_OUTAGES, layouts.WIDE_STATION_OUTAGES, required=False)
    known = stations if thermal_table.usable and hydro_table.usable else None
    outages = Outages(outage_table, known, "a thermal, hydro or fixed station", calendar, load)

    fixed_mw = {node: np.zeros(load.hours.shape) for node in load.nodes}
    already_out = {*thermal_rows, *hydro_rows}
    for (station, node), station_mw in fixed.items():
        if node in fixed_mw:
            out_mw = 0 if station in already_out else outages.out_mw(station)
            already_out.add(station)
            fixed_mw[node] += station_mw - out_mw
            if np.any(out_mw > np.maximum(station_mw, 0) + 1e-6):
                cause = f"the outage of {station} is above its fixed generation, so it adds to demand."
                files.problems.warn(Place(outage_table.file), cause, "Check both figures.")

    thermals, co2_price = read_thermals(files, thermal_rows, outages, calendar, load)
    stores = read_fuel_stores(files, list(thermal_rows) if thermal_table.usable else None, calendar)
    rivers = read_rivers(files, hydro_table, outages, calendar, load)
    lines, loss_model = read_lines(files, settings.loss_model, calendar, load)
    response = read_response(files, calendar, load)
    rules = _read_rules(files, rivers)
    terminal = [] if settings.cyclic or settings.load_eoh else _read_terminal_values(files, needs_terminal_values)
    inflow_table = files.table(layouts.INFLOWS)
    check_inflow_sites(inflow_table, rivers)
    record = read_record(inflow_table, calendar)
    if record is None:
        return None
    check_inflow_outliers(record)
    check_negative_inflows(record, rivers.upstream)
    return RiverSystem(
        calendar, load, fixed_mw, thermals, co2_price, stores, rivers, lines, loss_model, response, rules, terminal,
        record,
    )  # fmt: skip


def _read_rules(files: DataDirectory, rivers: Rivers) -> list[DecisionRule]:
    return sorted(
        DecisionRule(
            row.known("STATION", [station.name for station in rivers.stations] or None, "a hydro station"),
            row.known("RESERVOIR", rivers.listed_reservoirs or None, "a reservoir"),
            row.choice("FLOW", ("generation", "spill", "combined")),
            row.choice("BOUND", ("upper", "lower", "equality")),
            row.number("SLOPE"),
            row.number("INTERCEPT"),
            row.number_set("WEEK", range(1, 53), closed=True),
        )
        for row in files.table(layouts.DECISION_RULES, required=False).rows
    )


def _read_terminal_values(files: DataDirectory, required: bool) -> list[tuple[float, float]]:
    table = files.table(layouts.TERMINAL_VALUES, required=required)
    if table.usable and not table.rows:
        table.error(None, "there are no values.", "Add a row, with a VALUE of 0 if water is worthless at the end.")
    curve: list[tuple[float, float]] = []
    for row in sorted(table.rows, key=lambda row: row.number("STORED_ENERGY")):
        energy_gwh, value = row.number("STORED_ENERGY"), row.number("VALUE")
        table.is_repeat(energy_gwh, row, "STORED_ENERGY", f"{energy_gwh:g}")
        if curve and value > curve[-1][1]:
            row.error(
                "VALUE",
                f"{value:g} is above the {curve[-1][1]:g} at less storage, so the terminal cost is not convex.",
                "Give values that fall as storage rises.",
            )
        curve.append((energy_gwh, value))
    return curve
