from datetime import date, datetime, timedelta

import numpy as np
import openpyxl
import pytest

TIMES = [datetime(2024, 2, 25) + timedelta(minutes=30 * step) for step in range(336)]
VALUES = np.arange(336) + 1.0


def shape(case, resolution="half-hourly"):
    """The week's demand, over that of its first period."""
    problem = case.load(Simulation_resolution=resolution).model.build_periods(lambda _: None).problems[0]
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


@pytest.mark.parametrize(("sunday", "count"), [(date(2023, 4, 2), 50), (date(2023, 9, 24), 46)])
def test_days_when_clocks_change(hand, sunday, count):
    write(hand, "DATE,PERIOD", periods(sunday, [count] + [48] * 7))
    np.testing.assert_allclose(shape(hand), VALUES)


@pytest.mark.parametrize(
    ("header", "dates", "message"),
    [
        ("TIME", TIMES[:9] + TIMES[10:], "line 11, TIME: there is a gap: 2024-02-25 04:30 is missing"),
        ("TIME", TIMES[:9] + TIMES[8:], "line 11, TIME: 2024-02-25 04:00 is a repeat of line 10"),
        ("TIME", [f"{time + timedelta(days=6):%m/%d/%Y %H:%M}" for time in TIMES], "is ambiguous"),
        ("TIME", ["soon", *TIMES[1:]], 'line 2, TIME: "soon" is not a date'),
        ("TIME", TIMES[:300], "it holds 150 hours, but week 1 ends after 168"),
        ("DATE,PERIOD", periods(date(2023, 1, 2), [46] + [48] * 7), "2023-01-02 period 47 is missing"),
        ("DATE,PERIOD", periods(date(2023, 1, 2), [48, 0] + [48] * 7), "2023-01-03 is missing"),
    ],
)
def test_faults_are_named(hand, header, dates, message):
    write(hand, header, dates)
    assert "profiles" not in hand.cli("validate").stderr
    done = hand.cli("validate", Simulation_resolution="hourly")
    assert (done.exit_code, message in done.stderr) == (2, True)
