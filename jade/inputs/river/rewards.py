"""Where a case would pay for power that nobody uses."""

import math

from jade.errors import Place, Problems
from jade.inputs.river import layouts
from jade.inputs.river.system import Battery, Constraint, Farm, RiverSystem


def rewards_surplus(system: RiverSystem, stage: int) -> bool:
    """Whether a negative cost or a target could make it pay to supply more than the grid takes."""
    units: list[Farm | Battery] = [*system.farms, *system.batteries]
    targeted = _targeted(system, stage)
    forcing_lines = [own for own in system.constraints if stage in own.stages and _forces_a_line(own)]
    has_farms = any(farm.available_mw[stage].any() for farm in system.farms)
    return (
        any(unit.om_cost_per_mwh < 0 or unit.name in targeted for unit in units)
        or any(tranche.price_per_mwh < 0 for tranche in system.response)
        or bool(_paid_thermals(system, stage))
        # A hard limit on a line may need surplus, so that is refused only where it could be a farm's.
        or any(own.penalty < math.inf or has_farms for own in forcing_lines)
    )


def must_run_thermals(system: RiverSystem, stage: int) -> set[str]:
    """Those that a hard limit holds up, and that gain nothing by it. They count as fixed generation does."""
    forced = _targeted(system, stage) & {station.name for station in system.thermals}
    return forced - _paid_thermals(system, stage)


def warn_of_paid_losses(system: RiverSystem, problems: Problems) -> None:
    has_losses = any(loss > 0 for line in system.lines for _, loss in line.tranches)
    if has_losses and any(rewards_surplus(system, stage) for stage in range(system.calendar.stages)):
        problems.warn(
            Place(layouts.TRANSMISSION.file),
            "a negative cost or a target rewards output. Where prices fall below 0, the model may then lose more "
            "power on the lines than their flows explain.",
            'If results show such prices, compare them with "Loss model,none".',
        )


def _paid_thermals(system: RiverSystem, stage: int) -> set[str]:
    paid = _targeted(system, stage, only_soft=True) & {station.name for station in system.thermals}
    for station in system.thermals:
        per_gj = station.fuel_price_per_gj[stage] + station.co2_tonnes_per_gj * system.co2_price_per_tonne[stage]
        if station.om_cost_per_mwh + station.heat_rate_gj_per_mwh * per_gj < 0:
            paid.add(station.name)
    return paid


def _targeted(system: RiverSystem, stage: int, only_soft: bool = False) -> set[str]:
    """The units whose output helps to meet a constraint."""
    return {
        term.name
        for constraint in system.constraints
        if stage in constraint.stages and (constraint.penalty < math.inf or not only_soft)
        for term in constraint.terms
        if term.quantity == "output" and _helps(constraint, term.coefficient)
    }


def _helps(constraint: Constraint, coefficient: float) -> bool:
    return {"lower": coefficient > 0, "upper": coefficient < 0, "equality": coefficient != 0}[constraint.sense]


def _forces_a_line(constraint: Constraint) -> bool:
    """Whether it names a line, and could be broken when no line flows."""
    kinds = {term.quantity for term in constraint.terms}
    return "line" in kinds and (len(kinds) > 1 or _helps(constraint, constraint.bound))
