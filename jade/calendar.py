"""Which year and week (or month) each stage falls in."""

import datetime
from dataclasses import dataclass
from functools import cached_property

WEEKS_PER_YEAR = 52
MONTHS_PER_YEAR = 12

Date = tuple[int, int]


@dataclass(frozen=True)
class Calendar:
    """Stages count from 0 in code, and periods (weeks or months) from 1."""

    start_year: int
    start_period: int
    stages: int
    periods_per_year: int = WEEKS_PER_YEAR

    @property
    def period_name(self) -> str:
        return "week" if self.periods_per_year == WEEKS_PER_YEAR else "month"

    def date(self, stage: int) -> Date:
        years, period = divmod(self.start_period - 1 + stage, self.periods_per_year)
        return self.start_year + years, period + 1

    @cached_property
    def dates(self) -> list[Date]:
        return [self.date(stage) for stage in range(self.stages)]

    @cached_property
    def stage_of(self) -> dict[Date, int]:
        return {date: stage for stage, date in enumerate(self.dates)}

    def describe(self, stage: int) -> str:
        year, period = self.date(stage)
        return f"{year} {self.period_name} {period}"

    def first_day(self, stage: int) -> str:
        """In ISO form. Week 1 begins on 1 January, and week 52 takes the year's odd days."""
        year, period = self.date(stage)
        year = min(max(year, datetime.MINYEAR), datetime.MAXYEAR)
        if self.periods_per_year == MONTHS_PER_YEAR:
            return datetime.date(year, period, 1).isoformat()
        return (datetime.date(year, 1, 1) + datetime.timedelta(weeks=period - 1)).isoformat()
