"""Limits that users set on the other families' columns."""

import math
from collections import defaultdict

from jade.inputs.river.system import Constraint
from jade.models.model import WHOLE_STAGE
from jade.models.river.week import Week
from jade.problem.stage import AT_LEAST, AT_MOST, EQUAL

_SENSES = {"upper": AT_MOST, "lower": AT_LEAST, "equality": EQUAL}


def decision_rules(week: Week) -> None:
    """specific power × Σ h × flow  against  intercept + slope × (start + the week's inflow)."""
    for rule in week.system.rules:
        if week.system.calendar.date(week.stage)[1] in rule.weeks:
            flows = ("generation", "spill") if rule.flow == "combined" else (rule.flow,)
            slope = rule.slope_mwh_per_mm3
            week.lp.row(
                f"{rule.bound} decision rule on the {rule.flow} flow of {rule.station}",
                _SENSES[rule.bound],
                rule.intercept_mwh,
                {c: mwh for flow in flows for c, mwh in week.energy[rule.station, flow].items()},
                {week.state_of[rule.reservoir]: slope} | week.inflow(rule.reservoir, slope * week.mm3_per_cumec),
            )


def own_constraints(week: Week) -> None:
    """Per block: Σ coefficient × term against the bound. Per week: Σ h × the same, with storage counted once."""
    for constraint in (constraint for constraint in week.system.constraints if week.stage in constraint.stages):
        if constraint.is_weekly:
            _add_constraint(week, constraint, WHOLE_STAGE, {b: week.hours[b] for b in constraint.blocks}, 1.0)
            continue
        for b, block, hours in (week.blocks[b] for b in constraint.blocks):
            _add_constraint(week, constraint, block, {b: 1.0}, hours)


def _add_constraint(week: Week, constraint: Constraint, block: str, weights: dict[int, float], hours: float) -> None:
    """`weights` are by block, and a unit of violation lasts for `hours`."""
    columns: dict[int, float] = defaultdict(float)
    bound = constraint.bound
    for term in constraint.terms:
        if term.quantity == "storage":
            columns[week.state_of[term.name]] += term.coefficient
            continue
        for b, weight in weights.items():
            bound -= term.coefficient * weight * week.constants.get((term.quantity, term.name, b), 0.0)
            for column, value in week.terms.get((term.quantity, term.name, b), {}).items():
                columns[column] += term.coefficient * weight * value
    name = f"your constraint {constraint.name}" + ("" if constraint.is_weekly else f" in {block}")
    row = week.lp.row(name, _SENSES[constraint.sense], bound, columns)
    week.read(("constraint_price", constraint.name, block), duals={row: 1 / hours if hours else 0.0})
    week.read(("constraint_violation", constraint.name, block))
    signs = {"upper": (-1.0,), "lower": (1.0,), "equality": (-1.0, 1.0)}[constraint.sense]
    for sign in signs if constraint.penalty < math.inf else ():
        costs = {"constraints": constraint.penalty * hours}
        violation = week.lp.column(f"violation of {name}", {row: sign}, costs=costs)
        week.read(("constraint_violation", constraint.name, block), {violation: 1.0})
