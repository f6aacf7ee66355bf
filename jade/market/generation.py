"""Generation by plant to the output of the case's stations, and to totals of hydro and thermal."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from jade.calendar import Date
from jade.errors import listing
from jade.market.coverage import Coverage, MeteredWeek
from jade.market.days import dated, name_days
from jade.market.findings import Findings
from jade.market.grid_export import Files
from jade.market.kinds import GENERATION
from jade.market.meters import Meter, Meters
from jade.market.rules import Rules, fits
from jade.tables.names import fold_word

# Of all generation in a week. The market leaves out many of the days on which a plant stands idle.
_TOLERATED_SHARE = 0.05


@dataclass(frozen=True)
class Stations:
    """The case's names."""

    fixed: Collection[str]
    farms: Collection[str]
    thermal: Collection[str]
    others: Collection[str]


class Output(NamedTuple):
    """A group of plants."""

    # A fixed station or a farm. Empty for all other plants.
    station: str
    # "hydro", "thermal" or "other". Empty if the fuel is unknown.
    kind: str


def read_generation(files: Files, stations: Stations, rules: Rules, findings: Findings) -> dict[Date, MeteredWeek]:
    """The whole weeks, in which each group is an `Output`."""
    station_of = rules.stations_of_plants([*stations.fixed, *stations.farms, *stations.thermal, *stations.others])
    fuel_kinds, unmapped = rules.fuel_kinds(), set()

    def identify(plant: str, point: str, network: str, fuel: str, technology: str) -> Meter:
        key = tuple(map(fold_word, (plant, point, network)))
        station = station_of.get((key[0], key[1])) or station_of.get((key[0], ""), "")
        kind = next((own for fuels, techs, own in fuel_kinds if fits(fuel, fuels) and fits(technology, techs)), "")
        # THERMAL is what the model dispatches, so the case overrules the codes.
        if station in stations.thermal:
            kind = "thermal"
        elif station in stations.fixed and kind == "thermal":
            kind = "other"
        if not kind:
            findings.warn(
                f'{plant} has the fuel "{fuel}", which is not in fuels.csv, so it counts as neither hydro nor thermal.'
            )
        if not station:
            unmapped.add(key)
        is_shaped = station in stations.farms or (station in stations.fixed and station not in stations.thermal)
        # The codes for one fuel have changed over the years, so only its kind is part of the key.
        return Meter((*key, kind), plant.lower() or "(blank)", Output(station if is_shaped else "", kind))

    roles = ("plant", "point", "network", "fuel", "technology")
    meters = Meters(roles, identify, rules.time_zone(), findings, drops_copies=True)
    for source, batches in files:
        meters.read(source, dated(source, batches, findings))
    weeks = Coverage(meters, {"generation": meters.groups}, _TOLERATED_SHARE).whole_weeks("generation", findings)
    findings.credit(GENERATION.name, meters.contributions, weeks)
    unmapped_kwh: dict[str, float] = defaultdict(float)
    totals_kwh = meters.kwh.sum(axis=0, dtype=float)
    for meter, kwh in zip(meters.meters, totals_kwh.tolist()):
        if meter.key[:3] in unmapped:
            unmapped_kwh[meter.name] += kwh
    outcome = "They count in observed generation, but change no station. Add any that the case has to plants.csv."
    findings.report_unmapped("plant", unmapped_kwh, float(totals_kwh.sum()), outcome)
    _warn_of_copies(meters, findings)
    return weeks


def _warn_of_copies(meters: Meters, findings: Findings) -> None:
    """The market has published a plant's output several times over."""
    if meters.copied:
        names = listing(f"{name} ({name_days(days)})" for name, days in sorted(meters.copied.items()))
        findings.warn(f"Generation has duplicate rows within one file for {names}. Each counts once.")
    by_plant, twins = defaultdict(list), defaultdict(set)
    for at, meter in enumerate(meters.meters):
        by_plant[meter.name].append(meters.fingerprint[: len(meters.days), at])
    days = np.array(list(meters.days))
    for name, prints in by_plant.items():
        for first, second in combinations(prints, 2):
            twins[name].update(days[(first != 0) & np.isclose(first, second, rtol=1e-12, atol=0)].tolist())
    if names := listing(f"{name} ({name_days(own)})" for name, own in sorted(twins.items()) if own):
        findings.warn(
            f"Generation has identical readings under several codes for {names}. They are added, so the same output "
            "may count twice. Remove any row that is a duplicate."
        )
