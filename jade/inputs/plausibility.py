"""Warnings of values that are allowed, but far more often a slip than meant. Each names its cell."""

from collections.abc import Mapping, Sequence

import numpy as np

from jade.arrays import Doubles
from jade.inputs.record import Record
from jade.tables.table import Row

HOURS_IN_A_WEEK = 168
# Real files add the year's odd days to week 52, which makes up to 216 hours.
_USUAL_HOURS = (144, 240)
# A lake in flood stands over its maximum, but not by this share of its range.
_MOST_SHARE_OUTSIDE_LIMITS = 0.5
# The largest flood in New Zealand's record is 14 times its site's mean.
_MOST_TIMES_USUAL_INFLOW = 200
_MOST_TIMES_USUAL_DEMAND = 8


def check_starting_level(row: Row, column: str, lowest: float, highest: float, unit: str) -> None:
    level, slack = row.number(column), _MOST_SHARE_OUTSIDE_LIMITS * (highest - lowest)
    if level > highest + slack or level < lowest - slack:
        cause = f"{row.text(column)} is far outside the limits of {lowest:,.6g} to {highest:,.6g} {unit}."
        row.warn(column, cause, f"Check that it is in {unit}.")


def check_hours(rows: Mapping[int, Row], hours: Doubles) -> None:
    """`hours` is stages by load blocks."""
    totals = hours.sum(axis=1)
    empty = [stage for stage in rows if totals[stage] == 0 and hours.shape[1]]
    for stage in empty:
        rows[stage].error(None, "the week has 0 hours.", f"Give its blocks {HOURS_IN_A_WEEK} hours in all.")
    odd = [s for s in rows if 0 < totals[s] < _USUAL_HOURS[0] or totals[s] > _USUAL_HOURS[1]]
    if odd:
        cause = f"the week has {totals[odd[0]]:g} hours, far from {HOURS_IN_A_WEEK}{_others(len(odd), 'week')}."
        rows[odd[0]].warn(None, cause, "Check that the blocks are in hours a week.")


def check_demand(rows: Mapping[int, Row], blocks: Sequence[str], demand_mw: Doubles) -> None:
    """`demand_mw` is one node's, as stages by blocks."""
    positive = demand_mw[demand_mw > 0]
    usual_mw = np.median(positive) if len(positive) else np.inf
    odd = np.argwhere(demand_mw > _MOST_TIMES_USUAL_DEMAND * usual_mw)
    for stage, block in odd[:1]:
        row, column = rows[stage], blocks[block]
        cause = f"{row.text(column)} is far above the node's usual {usual_mw:,.6g} MW{_others(len(odd), 'value')}."
        row.warn(column, cause, "Check that it is in MW.")


def check_inflow_outliers(record: Record) -> None:
    for index, site in enumerate(record.sites):
        inflows = record.inflows[..., index]
        positive = inflows[inflows > 0]
        usual = np.quantile(positive, 0.75) if len(positive) else np.inf
        odd = np.argwhere(inflows > _MOST_TIMES_USUAL_INFLOW * usual)
        for year, period in odd[:1]:
            row = record.rows[record.first_year + year, period + 1]
            cause = f"{row.text(site)} is far above the site's usual {usual:,.6g}{_others(len(odd), 'value')}."
            row.warn(site, cause, "Check its unit.")


def check_negative_inflows(record: Record, upstream: Mapping[str, set[str]]) -> None:
    """`upstream` holds, for each site in use, the places whose water reaches it, itself included."""
    for index, site in enumerate(record.sites):
        reaching = [other in upstream.get(site, ()) for other in record.sites]
        unmet = np.argwhere((record.inflows[..., index] < 0) & (record.inflows[..., reaching].sum(axis=2) < 0))
        for year, period in unmet[:1]:
            row = record.rows[record.first_year + year, period + 1]
            cause = (
                f"the negative inflow of {row.text(site)} takes more than flows in upstream"
                f"{_others(len(unmet), 'value')}. Such a week is infeasible unless stored water makes it up."
            )
            row.warn(site, cause, "Correct it, or write 0.")


def _others(count: int, noun: str) -> str:
    return f" (as for {count - 1:,} more {noun}{'s' * (count > 2)})" if count > 1 else ""
