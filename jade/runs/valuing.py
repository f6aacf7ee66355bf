"""Water values at any storage, straight from saved cuts. No solver is needed."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from jade.errors import InputError, suggest
from jade.outputs.water_values import Surface
from jade.runs import saved
from jade.runs.case import Case
from jade.runs.graph import floors
from jade.tables.names import fold

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Valuation:
    stage: int
    year: int
    week: int
    markov_state: int
    storage: dict[str, float]
    future_cost: float
    water_values: dict[str, float]
    fuel_values: dict[str, float]


def water_values(
    case: Case, week: int | None, stage: int | None, storage: Mapping[str, float], markov_state: int | None
) -> Valuation:
    """At the end of a stage, or of the first stage in a calendar `week`. Storage not given is the initial."""
    calendar = case.model.calendar
    periods = [period for _, period in calendar.dates]
    if week is not None and (stage is not None or week not in periods):
        raise InputError(
            f"Give either --stage, or a --week in the horizon ({calendar.describe(0)} to "
            f"{calendar.describe(calendar.stages - 1)})."
        )
    at = periods.index(week) if week else (stage or 1) - 1
    fitted = saved.fit_policy(case)
    case, model, cuts = fitted.case, fitted.case.model, fitted.cuts
    state = markov_state - 1 if markov_state else case.inflows.first_markov_state
    if (at, state) not in cuts:
        raise InputError(f"The policy has no cuts for stage {at + 1} in Markov state {state + 1}. Choose another.")
    surface = Surface.of(model, case.inflows, at, replace(cuts[at, state], floor=floors(case, cuts)[at]))
    names = [store.name for store in model.stores]
    point = surface.points(np.zeros(1))
    point[0, : len(names)] = model.initial_state
    for name, level in storage.items():
        index = next((i for i, known in enumerate(names) if fold(known) == fold(name)), None)
        if index is None:
            raise InputError(f'--storage: "{name}" is not a reservoir. {suggest(name, names, ", ".join(names))}')
        store, point[0, index] = model.stores[index], level
        if not store.lower[at] <= level <= store.upper[at]:
            limits = f"{store.lower[at]:g} to {store.upper[at]:g}"
            log.warning("%s is outside its limits (%s), where the cuts say little.", store.name, limits)
    heights, slopes = surface.cuts.highest(point)
    values = list(zip(model.stores, model.marginal_values(slopes[0]).tolist()))
    return Valuation(
        at + 1,
        *calendar.date(at),
        state + 1,
        dict(zip(names, point[0].tolist())),
        float(heights[0]),
        {store.name: value for store, value in values if store.is_water},
        {store.name: value for store, value in values if not store.is_water},
    )
