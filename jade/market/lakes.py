"""Daily hydrology to storage at each week's end, and to each week's mean inflow."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np

from jade.calendar import Date
from jade.errors import listing
from jade.market.days import dated, days_of, iso, name_days, week_of
from jade.market.findings import Contribution, Findings
from jade.market.grid_export import Files
from jade.market.kinds import INFLOW, STORAGE, Kind
from jade.market.reading import Batch, fault_at
from jade.market.rules import Datum
from jade.market.sources import Source
from jade.tables.dates import parse_clock
from jade.tables.names import fold
from jade.tables.numbers import CellError

# For each reservoir or site, the words that tell each of its parts.
Parts = Mapping[str, list[list[str]]]
Weekly = dict[str, dict[Date, float]]

# The market publishes these under the same header as inflows.
_OTHER_FLOWS = re.compile("OUTFLOW|SPILL|RELEASE|DISCHARGE")
# Hydrology is published to three decimals, and a spreadsheet may keep two.
_TOLERANCE = 0.0051
_END_OF_DAY, _LATE = timedelta(days=1), timedelta(hours=23)
# Of the lake's range: a change of storage in one day that its level does not explain.
_DATUM_JUMP_SHARE = 0.05


@dataclass
class _Daily:
    """One part of a lake, from all of its files."""

    # By day and time of day: the value, and its file.
    readings: dict[int, dict[timedelta, tuple[float, str]]] = field(default_factory=dict)
    levels_m: dict[int, float] = field(default_factory=dict)
    disputed: dict[int, str] = field(default_factory=dict)

    def last(self, day: int) -> float:
        return self.readings[day][max(self.readings[day])][0]

    def mean(self, day: int) -> float:
        return math.fsum(value for value, _ in self.readings[day].values()) / len(self.readings[day])


def read_storage(files: Files, parts: Parts, datums: Mapping[str, list[Datum]], findings: Findings) -> Weekly:
    """Mm³ at the end of each week's last day, on the case's datum."""
    lakes, shares = _read(files, parts, STORAGE, findings)
    found: Weekly = {}
    for name, dailies in lakes.items():
        ends = {week: days_of(week)[-1] for week in _whole_weeks(f"the storage of {name}", dailies, True, findings)}
        found[name] = {
            week: sum(own.last(day) for own in dailies) + sum(datum.shift_on(day) for datum in datums[name])
            for week, day in ends.items()
        }
        for daily in dailies:
            _warn_of_datum_jumps(name, daily, datums[name] if len(dailies) == 1 else [], findings)
        if early := {day for day in ends.values() for own in dailies if max(own.readings[day]) < _LATE}:
            findings.warn(f"The last storage of {name} on {name_days(early)} is from well before the day's end.")
        findings.credit(STORAGE.name, shares[name], ends)
    return found


def read_inflows(files: Files, parts: Parts, fitted: Callable[[Weekly], Weekly], findings: Findings) -> Weekly:
    """The mean of each week's daily flows, in cumecs. `fitted` keeps the weeks that the case has room for."""
    sites, shares = _read(files, parts, INFLOW, findings)
    found: Weekly = {}
    for name, dailies in sites.items():
        found[name] = {
            week: math.fsum(own.mean(day) for own in dailies for day in days_of(week)) / len(days_of(week))
            for week in _whole_weeks(f"the inflow to {name}", dailies, False, findings)
        }
    found = fitted(found)
    for name, weeks in found.items():
        findings.credit(INFLOW.name, shares[name], weeks)
    return found


def _read(
    files: Files, parts: Parts, kind: Kind, findings: Findings
) -> tuple[dict[str, list[_Daily]], dict[str, dict[Source, Contribution]]]:
    """The lakes of which every part is there."""
    pieces: dict[str, dict[frozenset[int], _Daily]] = defaultdict(lambda: defaultdict(_Daily))
    shares: dict[str, dict[Source, Contribution]] = defaultdict(dict)
    for source, batches in files:
        named = _lakes_named(source.label, parts)
        if kind is INFLOW and _OTHER_FLOWS.search(fold(source.label)):
            findings.pass_over(source.name, "its name says that it is not an inflow")
        elif len(named) != 1:
            reason = f"its name fits {listing(named)} alike" if named else "its name does not say which lake it is for"
            findings.pass_over(source.name, reason)
            findings.warn(
                f"{source.name} is not used: {reason}. Put one lake of the case in its name, or edit lakes.csv."
            )
        else:
            ((name, own_parts),) = named.items()
            shares[name][source] = _add(pieces[name][own_parts], source, batches, findings)
    lakes = {}
    for name, own in pieces.items():
        held = sorted(part for group in own for part in group)
        if held == list(range(len(parts[name]))):
            lakes[name] = list(own.values())
            continue
        absent = [words[0] for at, words in enumerate(parts[name]) if at not in held]
        reason = f"{name} also needs {listing(absent)}" if absent else f"{name} is given both whole and in parts"
        findings.warn(f"The {kind.name} of {name} cannot be used: {reason}.")
        for source in shares[name]:
            findings.pass_over(source.name, reason)
    return lakes, shares


def _lakes_named(label: str, parts: Parts) -> dict[str, frozenset[int]]:
    """The parts that a file's name holds, by lake. The longest words win, so that Upper Foo is not also Foo."""
    tokens, letters = re.findall(r"[^\W_]+", fold(label)), _letters(label)
    matches = [
        (word, name, at)
        for name, own in parts.items()
        for at, words in enumerate(own)
        for word in map(_letters, words)
        # A short code could be part of any word.
        if word in tokens or (len(word) > 3 and word in letters)
    ]
    named: dict[str, frozenset[int]] = {}
    for word, name, at in matches:
        if not any(word != other and word in other for other, _, _ in matches):
            named[name] = named.get(name, frozenset()) | {at}
    return named


def _letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", fold(text))


def _add(daily: _Daily, source: Source, batches: Iterable[Batch], findings: Findings) -> Contribution:
    share, disputed = Contribution(), defaultdict(set)
    for batch, days in dated(source, batches, findings):
        for day, time, line, numbers in zip(days.tolist(), batch.column("time"), batch.lines, batch.numbers.T.tolist()):
            if math.isnan(value := numbers[0]):
                continue
            readings, when = daily.readings.setdefault(day, {}), _time_of_day(time, source, line)
            if when not in readings:
                readings[when] = value, source.name
                daily.levels_m[day] = numbers[-1]
                share.weeks.add(week_of(day))
                continue
            known, origin = readings[when]
            if abs(known - value) > _TOLERANCE:
                daily.disputed[day] = f"rows of {origin}" if origin == source.name else f"{origin} and {source.name}"
                disputed[daily.disputed[day]].add(day)
                share.disputes.update({origin} - {source.name})
            else:
                share.repeats.add(origin)
    for files, own in disputed.items():
        findings.warn(f"Values in {files} disagree on {name_days(own)}. Weeks that need those days are left out.")
    return share


def _time_of_day(text: str, source: Source, line: int) -> timedelta:
    """23:59:59 is the end of the day, however a spreadsheet has rounded it."""
    clock = re.sub(r"^\S*\d[-/]\S+[ T]", "", text)
    try:
        when = parse_clock(clock) if clock else _END_OF_DAY
    except CellError as fault:
        raise fault_at(source, line, None, fault.cause, fault.mend) from fault
    return _END_OF_DAY if when >= _END_OF_DAY - timedelta(minutes=1) else when


def _whole_weeks(series: str, dailies: Collection[_Daily], only_last_day: bool, findings: Findings) -> list[Date]:
    weeks = []
    for week in sorted({week_of(day) for daily in dailies for day in daily.readings}):
        needed = days_of(week)[-1:] if only_last_day else days_of(week)
        if absent := [day for day in needed if any(day not in daily.readings for daily in dailies)]:
            findings.leave_out(series, week, f"it is only partly covered, and lacks {name_days(absent)}")
        elif disputes := [(own.disputed[day], day) for own in dailies for day in needed if day in own.disputed]:
            findings.leave_out(series, week, f"{disputes[0][0]} disagree on {iso(disputes[0][1])}")
        else:
            weeks.append(week)
    return weeks


def _warn_of_datum_jumps(name: str, daily: _Daily, datums: list[Datum], findings: Findings) -> None:
    """Storage follows the lake's level, so a step in one without the other is a change of datum."""
    days = np.array(sorted(day for day, level in daily.levels_m.items() if not math.isnan(level)), np.int64)
    storage_mm3 = np.array([daily.last(day) + sum(own.shift_on(day) for own in datums) for day in days.tolist()])
    is_next = np.diff(days) == 1
    rises_m, gains_mm3 = np.diff([daily.levels_m[day] for day in days.tolist()])[is_next], np.diff(storage_mm3)[is_next]
    if not rises_m.any():
        return
    explained_mm3 = np.median(gains_mm3[rises_m != 0] / rises_m[rises_m != 0]) * rises_m
    steps_mm3 = gains_mm3 - explained_mm3
    # A flood widens the lake, so part of a large rise may go unexplained.
    is_jump = np.abs(steps_mm3) > np.maximum(_DATUM_JUMP_SHARE * np.ptp(storage_mm3), np.abs(explained_mm3))
    if is_jump.any():
        findings.warn(
            f"The storage of {name} steps by about {steps_mm3[is_jump][0]:+,.0f} Mm³ on "
            f"{name_days(days[1:][is_next][is_jump].tolist())}, while its level does not. Its datum seems to move: "
            "correct its rows in datums.csv."
        )
