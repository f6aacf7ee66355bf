"""The shape of a year, hour by hour."""

from calendar import isleap
from collections import Counter
from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np

from jade.arrays import Doubles
from jade.calendar import WEEKS_PER_YEAR, Calendar
from jade.errors import Place, Problems, listing
from jade.inputs.directory import DataDirectory
from jade.inputs.plausibility import HOURS_IN_A_WEEK
from jade.inputs.river import layouts
from jade.inputs.river.system import Farm, Load, Profiles
from jade.tables.series import Series
from jade.tables.timeline import ABSENT, Timeline

PER_HOUR = {"hourly": 1, "half-hourly": 2}
_WHAT = "a node or a farm's profile"
_LEAP_YEAR, _COMMON_YEAR = 2024, 2023


def read_profiles(
    files: DataDirectory, resolution: str, load: Load, farms: list[Farm], calendar: Calendar
) -> Profiles | None:
    if resolution not in PER_HOUR:
        files.pass_over(layouts.PROFILES)
        return None
    weather = sorted({farm.profile for farm in farms} - {""})
    found = files.series(layouts.PROFILES, [*load.nodes, *weather], _WHAT)
    if found is None:
        return None
    for name in (name for name in weather if name in load.nodes and name in found):
        cause = f'"{name}" is ambiguous: it names both a node and a farm\'s profile, which cannot share one shape.'
        mend = "Rename the profile in capacity_factors.csv and in the farms' files, and give each its own column."
        files.problems.error(found[name].place, cause, mend)
    # Where a week comes twice in the horizon, its first year counts.
    years = {week: year for year, week in reversed(calendar.dates)}
    shapes = {name: _shape(name, own, years, PER_HOUR[resolution], files.problems) for name, own in found.items()}
    _warn_of_flat_series(shapes, load, weather, sorted(years), files.problems)
    return Profiles(HOURS_IN_A_WEEK * PER_HOUR[resolution], shapes)


def _shape(name: str, series: Series, years: Mapping[int, int], per_hour: int, problems: Problems) -> Doubles:
    """Calendar weeks by periods. Weeks outside the horizon are 0."""
    timeline = series.without_blank_days()
    weeks, missing = CalendarWeeks(timeline), []
    shape = np.zeros((WEEKS_PER_YEAR, HOURS_IN_A_WEEK * per_hour))
    for week, year in sorted(years.items()):
        if places := weeks.find(week, year):
            shape[week - 1] = in_periods(series, places, per_hour)
        else:
            missing.append(week)
            shape[week - 1] = np.nan
    if missing:
        days, first_day = timeline.days or series.timeline.days, 7 * missing[0] - 6
        hours = sum(place != ABSENT for places in timeline.days.values() for place in places) / timeline.per_hour
        problems.error(
            series.place,
            f"{name} lacks some or all of week {listing(missing, 3)}: it holds {hours:,.0f} hours, from {min(days)} "
            f"to {max(days)}.",
            f"Week {missing[0]} is days {first_day} to {first_day + 6} of any year. Add them.",
        )
    return shape


def in_periods(series: Series, places: list[int], per_hour: int) -> Doubles:
    """In half-hours first, then averaged into the periods that are wanted."""
    half_hours = np.repeat(series.values(places), 2 // series.timeline.per_hour)
    return half_hours.reshape(-1, 2 // per_hour).mean(axis=1)


def _warn_of_flat_series(
    shapes: Mapping[str, Doubles], load: Load, weather: list[str], weeks: list[int], problems: Problems
) -> None:
    place = Place(layouts.PROFILES.file)
    nodes = [node for node in load.nodes if load.demand_mw[node].any()]
    if absent := [node for node in nodes if node not in shapes]:
        cause = f"it has no demand for {listing(absent)}, so demand there is flat within each load block."
        problems.warn(place, cause, "Add a column for each node, or the run will miss the tightest hours.")
    for node in (node for node in nodes if node in shapes):
        if empty := [week for week in weeks if not shapes[node][week - 1].any()]:
            cause = f"demand at {node} is 0 throughout week {listing(empty, 3)}, so it is flat within each load block."
            problems.warn(place, cause, "Enter its shape.")
    if absent := [profile for profile in weather if profile not in shapes]:
        cause = f"it has no column for {listing(absent)}, so those farms are flat within each load block."
        problems.warn(place, cause, "Add one for each profile.")


class CalendarWeeks:
    """Finds week `w` of a series: the 168 hours from day 7(w − 1) + 1 of a year, wherever the series starts."""

    def __init__(self, timeline: Timeline) -> None:
        self._days = {(day.year, day.month, day.day): places for day, places in timeline.days.items()}
        self._periods = HOURS_IN_A_WEEK * timeline.per_hour
        held = Counter(day.year for day in timeline.days)
        # Whole years come first.
        self._years = sorted(held, key=lambda year: (held[year] < 7 * WEEKS_PER_YEAR, year))
        self._is_single_year = 365 <= len(timeline.days) <= 367 and not _spans_whole_weeks(timeline)

    def find(self, week: int, best_year: int) -> list[int]:
        """The places of its readings, from `best_year` if the series has that. Empty if no year has them all."""
        years = sorted(self._years, key=lambda year: year != best_year)
        tries = (self._week(week, year, joined) for joined in (False, True) for year in years)
        return next(filter(None, tries), [])

    def _week(self, week: int, year: int, joined: bool) -> list[int]:
        first = date(_LEAP_YEAR if self._has_leap_day(year) else _COMMON_YEAR, 1, 1) + timedelta(weeks=week - 1)
        *days, next_day = (self._day(year, first + timedelta(days=day), joined) for day in range(8))
        places = [place for day in days for place in day][: self._periods]
        if ABSENT in places:
            return []
        # A week in which clocks go forward is an hour short. It ends on the next day's first hour, or else its own.
        return (places + [place for place in next_day if place != ABSENT] + places)[: self._periods]

    def _day(self, year: int, day: date, joined: bool) -> list[int]:
        """If `joined`, what is past the end of the series is taken from its start, a year before."""
        own = self._days.get((year, day.month, day.day))
        before = self._days.get((year - 1, day.month, day.day)) if joined else None
        if own and before and len(own) == len(before):
            return [earlier if place == ABSENT else place for place, earlier in zip(own, before)]
        return own or before or [ABSENT]

    def _has_leap_day(self, year: int) -> bool:
        """A single year that starts after February goes by the February that it has, unless it is cut by weeks."""
        for own in (year, year + 1) if self._is_single_year else (year,):
            if (own, 2, 29) in self._days or {(own, 2, 28), (own, 3, 1)} <= self._days.keys():
                return (own, 2, 29) in self._days
        return isleap(year)


def _spans_whole_weeks(timeline: Timeline) -> bool:
    """Whether it starts and ends where weeks of its own years do."""
    first, last = min(timeline.days), max(timeline.days)
    days_gone = [day.timetuple().tm_yday - 1 for day in (first, last + timedelta(days=1))]
    return all(gone % 7 == 0 for gone in days_gone) and ABSENT not in timeline.days[first] + timeline.days[last]
