"""Puts dated readings in order, day by day, and finds their gaps and repeats."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from jade.calendar import WEEKS_PER_YEAR
from jade.tables.table import Row

_SUNDAY = 6
_CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)
_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
# Stands for a period before the first reading or after the last.
ABSENT = -1


class Stamp(NamedTuple):
    """When a reading was taken, and the cell to blame if that is wrong."""

    moment: datetime
    period: int | None
    row: Row
    column: str


class Fault(NamedTuple):
    stamp: Stamp
    cause: str
    mend: str


@dataclass(frozen=True)
class Timeline:
    per_hour: int = 1
    # For each period of each day, the place of its stamp.
    days: dict[date, list[int]] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)


def clocks_may_change(day: date) -> bool:
    return day.weekday() == _SUNDAY and day.month in _CLOCK_CHANGE_MONTHS


def put_in_order(stamps: list[Stamp]) -> Timeline:
    if len({stamp.moment.tzinfo is None for stamp in stamps}) > 1:
        return Timeline(
            faults=[Fault(stamps[0], "only some times have an offset from UTC.", "Give it on all or none.")]
        )
    return _by_time(stamps) if stamps[0].period is None else _by_period(stamps)


def _may_be_left_out(first: date, resumed: date) -> bool:
    """Whole weeks may be, and so may 29 February."""
    if (first.month, first.day) == (2, 29) and resumed - first == _DAY:
        return True
    days_gone = [day.timetuple().tm_yday - 1 for day in (first, resumed)]
    return all(gone % 7 == 0 or gone > 7 * WEEKS_PER_YEAR for gone in days_gone)


def _by_time(stamps: list[Stamp]) -> Timeline:
    moments = [stamp.moment for stamp in stamps]
    distinct = sorted(set(moments))
    steps = Counter(later - earlier for earlier, later in pairwise(distinct))
    per_hour = 2 if 2 * steps[_HOUR / 2] > steps.total() else 1
    step = _HOUR / per_hour
    if steps and min(steps) >= _DAY:
        mend = "Give the time of day, a column PERIOD, or the columns TP1 to TP50."
        return Timeline(faults=[Fault(stamps[0], "the rows have dates, but no times.", mend)])
    if _since_midnight(distinct[0]) == step and not _since_midnight(distinct[-1]):
        # Whole days that run from 01:00 to 24:00 are stamped at the ends of their periods.
        moments = [moment - step for moment in moments]
    elapsed = _without_clock_changes(moments, step)
    order = sorted(range(len(stamps)), key=elapsed.__getitem__)
    faults = []
    clocks = "If clocks changed then, give DATE and PERIOD, or each time's offset from UTC."
    for before, at in pairwise(order):
        apart, due, line = elapsed[at] - elapsed[before], moments[before] + step, stamps[before].row.line
        is_whole_days = _since_midnight(due) == _since_midnight(moments[at]) < step
        if not apart:
            faults.append(Fault(stamps[at], f"{stamps[at].moment:%Y-%m-%d %H:%M} is a repeat of line {line}.", clocks))
        elif apart < step:
            faults.append(Fault(stamps[at], f"it is too soon after line {line}.", "Give hours or half-hours."))
        elif apart > step and not (is_whole_days and _may_be_left_out(due.date(), moments[at].date())):
            missing = stamps[before].moment + step
            faults.append(Fault(stamps[at], f"there is a gap: {missing:%Y-%m-%d %H:%M} is missing.", clocks))
    first, last = moments[order[0]], moments[order[-1]]
    days: dict[date, list[int]] = defaultdict(list, {first.date(): [ABSENT] * (_since_midnight(first) // step)})
    for at in order:
        days[moments[at].date()].append(at)
    days[last.date()] += [ABSENT] * (24 * per_hour - 1 - _since_midnight(last) // step)
    return Timeline(per_hour, dict(days), faults)


def _since_midnight(moment: datetime) -> timedelta:
    return timedelta(hours=moment.hour, minutes=moment.minute)


def _without_clock_changes(moments: list[datetime], step: timedelta) -> list[datetime]:
    """Local times as a clock that never changes would show them.

    A change is one whole hour of a Sunday's night that is absent, or that comes twice in rows that are in order.
    """
    if moments[0].tzinfo:
        return moments
    counts = Counter(moments)
    is_in_order = all(earlier.date() <= later.date() for earlier, later in pairwise(moments))
    changes = {}
    for day in filter(clocks_may_change, {moment.date() for moment in counts}):
        for start in (datetime.combine(day, time(hour)) for hour in (1, 2, 3)):
            times = {counts[start + step * period] for period in range(_HOUR // step)}
            stands_alone = counts[start - step] == counts[start + _HOUR] == 1
            if stands_alone and (times == {0} or (times == {2} and is_in_order)):
                changes[start] = _HOUR if times == {2} else -_HOUR
    elapsed, seen = [], set()
    for moment in moments:
        passed = (by for start, by in changes.items() if moment >= start + (_HOUR * (moment not in seen)))
        elapsed.append(moment + sum(passed, timedelta()))
        seen.add(moment)
    return elapsed


def _by_period(stamps: list[Stamp]) -> Timeline:
    found: dict[date, dict[int, int]] = defaultdict(dict)
    faults = []
    for at, stamp in enumerate(stamps):
        first = found[stamp.moment.date()].setdefault(stamp.period or 0, at)
        if first != at:
            cause = f"{stamp.moment:%Y-%m-%d} period {stamp.period} is a repeat of line {stamps[first].row.line}."
            faults.append(Fault(stamp, cause, "Remove one."))
    per_hour = 2 if max(map(max, found.values())) > 25 else 1
    faults += _gaps(found, stamps, per_hour)
    days = {day: [periods[period] for period in sorted(periods)] for day, periods in sorted(found.items())}
    last, usual = max(days), 24 * per_hour
    if not _is_whole(last, len(days[last]), per_hour):
        days[last] += [ABSENT] * (usual - len(days[last]))
    return Timeline(per_hour, days, faults)


def _is_whole(day: date, periods: int, per_hour: int) -> bool:
    return periods in [hours * per_hour for hours in ((23, 24, 25) if clocks_may_change(day) else (24,))]


def _gaps(days: dict[date, dict[int, int]], stamps: list[Stamp], per_hour: int) -> Iterator[Fault]:
    for earlier, day in pairwise(sorted(days)):
        if day - earlier > _DAY and not _may_be_left_out(earlier + _DAY, day):
            yield Fault(stamps[min(days[day].values())], f"there is a gap: {earlier + _DAY} is missing.", "Add it.")
    usual, last_day = 24 * per_hour, max(days)
    for day, periods in sorted(days.items()):
        last, is_whole = stamps[periods[max(periods)]], _is_whole(day, max(periods), per_hour)
        count = max(periods) if is_whole or day == last_day else max(usual, *periods)
        if missing := [period for period in range(1, count + 1) if period not in periods]:
            yield Fault(last, f"there is a gap: {day} period {missing[0]} is missing.", "Add it.")
        elif count > usual and not is_whole:
            yield Fault(last, f"{day} has {count} periods, but clocks do not change then.", f"Give {usual}.")
