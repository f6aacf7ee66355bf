"""Limits that users set on the other families' columns."""

from jade.models.river.week import Week
from jade.problem.stage import AT_LEAST, AT_MOST, EQUAL


def decision_rules(week: Week) -> None:
    """specific power × Σ h × flow  against  intercept + slope × (start + the week's inflow)."""
    for rule in week.system.rules:
        if week.system.calendar.date(week.stage)[1] in rule.weeks:
            flows = ("generation", "spill") if rule.flow == "combined" else (rule.flow,)
            slope = rule.slope_mwh_per_mm3
            week.lp.row(
                f"{rule.bound} decision rule on the {rule.flow} flow of {rule.station}",
                {"upper": AT_MOST, "lower": AT_LEAST, "equality": EQUAL}[rule.bound],
                rule.intercept_mwh,
                {c: mwh for flow in flows for c, mwh in week.energy[rule.station, flow].items()},
                {week.state_of[rule.reservoir]: slope, week.inflow_of[rule.reservoir]: slope * week.mm3_per_cumec},
            )
