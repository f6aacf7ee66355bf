"""What each plant gives, earns and spends. It adds nothing to the LP."""

from jade.inputs.river.system import RiverSystem
from jade.models.model import Plant
from jade.models.readout import scaled
from jade.models.river.week import Week


def plants(system: RiverSystem) -> list[Plant]:
    found = [(station.name, "hydro", station.node) for station in system.rivers.stations]
    found += [(station.name, "thermal", station.node) for station in system.thermals]
    found += [(farm.name, farm.kind, farm.node) for farm in system.farms]
    found += [(battery.name, "battery", battery.node) for battery in system.batteries]
    found += [(pump.name, "pump", pump.node) for pump in system.pumps]
    yearly = {candidate.name: candidate.yearly_cost_per_mw for candidate in system.candidates}
    return [
        Plant(name, kind, node, system.capacity_mw[name], system.added_mw.get(name), yearly.get(name))
        for name, kind, node in found
    ]


def earnings(week: Week) -> None:
    """A power row's dual is the price times the hours, so MW times that dual is dollars."""
    for plant in plants(week.system):
        for b, _, hours in week.blocks:
            output, row = week.terms["output", plant.name, b], week.power_row[plant.node, b]
            week.read(("station_cost", plant.name), week.lp.cost_of(output))
            if plant.kind == "battery":
                charging = {column: -mw for column, mw in output.items() if mw < 0}
                week.read(("station_cost", plant.name), charging, priced_at=row)
                output = {column: mw for column, mw in output.items() if mw > 0}
            week.read(("station_energy", plant.name), scaled(output, hours))
            week.read(("station_revenue", plant.name), output, priced_at=row)
