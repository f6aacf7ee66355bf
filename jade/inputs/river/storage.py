"""Batteries and pumps."""

from collections.abc import Mapping

from jade.calendar import Calendar
from jade.inputs.river.demand import NODE
from jade.inputs.river.outages import Outages
from jade.inputs.river.service import free_mw
from jade.inputs.river.system import SEA, Battery, Load, Pump, Rivers
from jade.tables.names import by_name
from jade.tables.table import Row

_DAILY_CYCLE = 7.0


def read_batteries(rows: Mapping[str, Row], outages: Outages, calendar: Calendar, load: Load) -> list[Battery]:
    return [
        Battery(
            name,
            row.known("NODE", load.nodes or None, NODE),
            free_mw(name, row, outages, calendar),
            row.number("STORAGE"),
            _above_zero(row, "EFFICIENCY", "Give the share that comes back, such as 0.87."),
            row.number("CYCLES", _DAILY_CYCLE),
            row.number("OMCOST", 0.0),
        )
        for name, row in by_name(rows).items()
    ]


def read_pumps(rows: Mapping[str, Row], rivers: Rivers, outages: Outages, calendar: Calendar, load: Load) -> list[Pump]:
    places = [*rivers.listed_reservoirs, *rivers.junctions, SEA] if rivers.stations else None
    pumps = []
    for name, row in by_name(rows).items():
        origin, destination = (row.known(end, places, "a reservoir, a junction or SEA") for end in ("FROM", "TO"))
        node, power = row.known("NODE", load.nodes or None, NODE), _above_zero(row, "SPECIFIC_POWER", "Raise it.")
        pumps.append(Pump(name, origin, destination, node, free_mw(name, row, outages, calendar), power))
        if origin and origin == destination:
            row.error("TO", "the pump starts and ends at the same place.", "Correct one end.")
    _check_loops(pumps, rows, rivers)
    return pumps


def _above_zero(row: Row, column: str, mend: str) -> float:
    if row.number(column) == 0:
        row.error(column, "it must be above 0.", mend)
    return row.number(column)


def _check_loops(pumps: list[Pump], rows: Mapping[str, Row], rivers: Rivers) -> None:
    """Adds the pumps one by one, each against the most that a cumec can make on its way back."""
    gains = [(s.spillway.origin, s.spillway.destination, s.mw_per_cumec) for s in rivers.stations]
    gains += [(arc.origin, arc.destination, 0.0) for arc in rivers.arcs]
    for pump in (pump for pump in pumps if pump.origin and pump.destination):
        most_mw = {pump.destination: 0.0}
        for _ in gains:
            for origin, destination, gain in gains:
                if origin in most_mw and most_mw[origin] + gain > most_mw.get(destination, -float("inf")):
                    most_mw[destination] = most_mw[origin] + gain
        if pump.origin in most_mw and most_mw[pump.origin] > pump.mw_per_cumec + 1e-9:
            rows[pump.name].error(
                "SPECIFIC_POWER",
                f"the loop makes energy: a cumec takes {pump.mw_per_cumec:g} MW to pump, and gives "
                f"{most_mw[pump.origin]:g} MW on its way back from {pump.destination} to {pump.origin}.",
                f"Give at least {most_mw[pump.origin]:g}.",
            )
        else:
            gains.append((pump.origin, pump.destination, -pump.mw_per_cumec))
