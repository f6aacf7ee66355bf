from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import jade
from jade.calendar import Calendar
from jade.errors import Problems
from jade.inputs.directory import DataDirectory
from jade.inputs.river.profiles import read_profiles
from jade.inputs.river.system import Load

TIMES = [datetime(2024, 2, 26) + timedelta(minutes=30 * step) for step in range(336)]
VALUES = np.arange(336) + 1.0


def shape(case, resolution="half-hourly", week=9):
    """The week's demand, over that of its first period."""
    loaded = case.load(Simulation_resolution=resolution, Problem_start_week=week)
    problem = loaded.model.build_periods(lambda _: None).problems[0]
    demand = problem.rhs[["demand at" in name for name in problem.row_names]]
    return demand / demand[0]


def write(case, header, dates):
    case.write("profiles.csv", f"{header},N\n" + "".join(f"{when},{value}\n" for when, value in zip(dates, VALUES)))


def periods(first_day, counts):
    return [f"{first_day + timedelta(days=day)},{p + 1}" for day, count in enumerate(counts) for p in range(count)]


@pytest.mark.parametrize(
    "form", ["%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M+13:00", "%d/%m/%Y %H:%M", "%d.%m.%y %I:%M %p", "%d-%b-%Y %H:%M"]
)
def test_times_across_a_leap_day(hand, form):
    write(hand, "TIME", [f"{time:{form}}" for time in TIMES])
    np.testing.assert_allclose(shape(hand), VALUES)
    np.testing.assert_allclose(shape(hand, "hourly"), (VALUES[::2] + 0.5) / 1.5)


def test_a_workbooks_date_cells(hand):
    book = openpyxl.Workbook()
    for row in [("TIME", "N"), *zip(TIMES, VALUES)]:
        book.active.append(row)
    book.save(hand.path / "profiles.xlsx")
    np.testing.assert_allclose(shape(hand), VALUES)


@pytest.mark.parametrize(("sunday", "count", "week"), [(date(2023, 4, 2), 50, 14), (date(2023, 9, 24), 46, 39)])
def test_days_when_clocks_change(hand, sunday, count, week):
    write(hand, "DATE,PERIOD", periods(sunday, [count] + [48] * 7))
    np.testing.assert_allclose(shape(hand, week=week), VALUES)


@pytest.mark.parametrize(
    ("header", "dates", "message"),
    [
        ("TIME", TIMES[:9] + TIMES[10:], "line 11, TIME: there is a gap: 2024-02-26 04:30 is missing"),
        ("TIME", TIMES[:9] + TIMES[8:], "line 11, TIME: 2024-02-26 04:00 is a repeat of line 10"),
        ("TIME", [f"{time + timedelta(days=5):%m/%d/%Y %H:%M}" for time in TIMES], "is ambiguous"),
        ("TIME", ["soon", *TIMES[1:]], 'line 2, TIME: "soon" is not a date'),
        ("TIME", TIMES[:300], "N lacks some or all of week 9: it holds 150 hours"),
        ("DATE,PERIOD", periods(date(2023, 1, 2), [46] + [48] * 7), "2023-01-02 period 47 is missing"),
        ("DATE,PERIOD", periods(date(2023, 1, 2), [48, 0] + [48] * 7), "2023-01-03 is missing"),
    ],
)
def test_faults_are_named(hand, header, dates, message):
    write(hand, header, dates)
    assert "profiles" not in hand.cli("validate").stderr
    done = hand.cli("validate", Simulation_resolution="hourly", Problem_start_week=9)
    assert (done.exit_code, message in done.stderr) == (2, True)


def hours(first, last):
    return pd.date_range(first, last, freq="h", inclusive="left")


def weeks_read(case, times, values, year=2025):
    case.write("profiles.csv", pd.DataFrame({"TIME": times, "N": values}).to_csv(index=False))
    files = DataDirectory(case.path, "", Problems())
    load = Load(["N"], [], [], np.ones(1), {"N": np.ones(1)}, {})
    profiles = read_profiles(files, "hourly", load, [], Calendar(year, 1, 52))
    files.problems.raise_errors()
    return profiles.shapes["N"].ravel()


@pytest.mark.parametrize(
    ("first", "last", "leap_day"),
    [
        ("2022-07-01", "2023-07-01", False),
        ("2021-10-13 11:00", "2022-10-13 11:00", False),
        ("2024-07-01", "2025-07-01", False),
        ("2023-07-01", "2024-07-01", True),
        ("2023-07-01", "2024-07-01", False),
        ("2020-01-01", "2021-01-01", False),
    ],
)
def test_a_year_is_read_by_its_dates_wherever_it_starts(hand, first, last, leap_day):
    def label(times):
        return times.month * 10_000 + times.day * 100 + times.hour

    times = hours(first, last)
    times = times[leap_day | (times.strftime("%m%d") != "0229")]
    from_january = hours("2024", "2025") if leap_day else hours("2023", "2024")
    np.testing.assert_array_equal(weeks_read(hand, times, label(times)), label(from_january)[: 52 * 168])


@pytest.mark.parametrize(("first", "last"), [("2023-07-02", "2024-07-01"), ("2024-07-01", "2025-07-02")])
def test_52_whole_weeks_beside_a_leap_day_keep_their_own_dates(hand, first, last):
    times = hours(first, last)
    read = weeks_read(hand, times, times.day_of_year)
    np.testing.assert_array_equal(read, np.repeat(np.arange(1, 365), 24))


@pytest.mark.parametrize(("simulated", "taken"), [(2025, 2022), (2023, 2023)])
def test_of_several_years_the_simulated_one_is_taken_or_else_the_first_whole_one(hand, simulated, taken):
    times = hours("2021-12-01", "2024-01-01")
    assert set(weeks_read(hand, times, times.year, simulated)) == {taken}


@pytest.mark.parametrize("has_offset", [True, False])
def test_weeks_start_at_midnight_after_clocks_change(hand, has_offset):
    times = pd.date_range("2023", "2024", freq="h", inclusive="left", tz="Pacific/Auckland")
    read = weeks_read(hand, times if has_offset else times.tz_localize(None), np.arange(len(times)))
    assert (np.diff(read.reshape(52, 168)) == 1).all()
    starts = times[read[::168].astype(int)]
    assert set(starts.hour) == {0} and starts.day_of_year.tolist() == list(range(1, 359, 7))


def test_only_the_weeks_of_the_horizon_are_needed(hand):
    write(hand, "DATE,PERIOD", periods(date(2024, 9, 23), [48] * 6 + [46]))
    hand.write("profiles.csv", (hand.path / "profiles.csv").read_text() + "2024-12-02,1,5\n")
    np.testing.assert_allclose(shape(hand, week=39), [*VALUES[:334], 1, 2])
    with pytest.raises(jade.InputError, match="lacks some or all of week 1:"):
        shape(hand, week=1)


def with_a_farm(case, profile, **columns):
    case.write("wind_stations.csv", f"GENERATOR,NODE,CAPACITY,PROFILE\nHill,N,10,{profile}\n")
    case.write("capacity_factors.csv", f"PROFILE,YEAR,WEEK,ALL_DAY\n{profile},all,all,0.4\n")
    case.write("profiles.csv", pd.DataFrame({"TIME": hours("2023-01-01", "2023-01-08")} | columns).to_csv(index=False))
    return case.cli("validate", Simulation_resolution="hourly")


@pytest.mark.parametrize(
    ("columns", "warning"),
    [
        ({"Gusty": 0.3}, "profiles.csv: it has no demand for N"),
        ({"Gusty": 0.3, "Load": 5}, "profiles.csv: it has no demand for N"),
        ({"Gusty": 0.3, "N": 0}, "profiles.csv: demand at N is 0 throughout week 1"),
        ({"N": 3}, "profiles.csv: it has no column for GUSTY"),
        ({"Gusty": 0.3, "N": 3}, ""),
    ],
)
def test_what_stays_flat_is_named(hand, columns, warning):
    done = with_a_farm(hand, "Gusty", **columns)
    assert done.exit_code == 0 and warning in done.stderr and ("flat" in done.stderr) == bool(warning)


def test_a_profile_cannot_share_a_column_with_a_node(hand):
    done = with_a_farm(hand, "n", N=3)
    assert done.exit_code == 2 and "names both a node and a farm's profile" in done.stderr
    assert hand.cli("validate").exit_code == 0
