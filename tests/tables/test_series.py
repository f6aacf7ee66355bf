"""Each way of saving a time series, alone and with the others, gives what the clean file does."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jade.errors import Problems
from jade.inputs.river.layouts import PROFILES
from jade.tables.grid import read_grid
from jade.tables.names import Spellings
from jade.tables.series import read_series

NAMES = ["NI", "SI", "SUN"]
NOTES = [
    "",
    "Demand trends\nDate,2024-05-01\nPeriod,All\nTime,NZST\nNodes,NI,SI,Sun\n\n",
    'From,01/01/2023\nTo,31/12/2023\nRun at,2024-01-05 10:00\nRows,96\n"Free to use, with credit"\n',
    "A note\n" * 45,
]


def read(folder, text, names=NAMES):
    (folder / "profiles.csv").write_text(text)
    problems = Problems()
    grid = read_grid(folder / "profiles.csv", "profiles.csv", [*PROFILES.words, *names], problems)
    found = read_series(PROFILES, grid, names, "a node", problems, Spellings()) or {}
    days = {name: {str(day): s.values(at) for day, at in s.timeline.days.items()} for name, s in found.items()}
    return days, "\n".join(map(str, problems.errors))


def clean(first):
    """Four days in local time, without 29 February."""
    times = pd.date_range(first, pd.Timestamp(first) + pd.Timedelta(days=4), freq="30min", tz="Pacific/Auckland")[:-1]
    times = times[times.strftime("%m%d") != "0229"].tz_localize(None)
    values = np.random.default_rng(1).uniform([20_000, 100, 0], [30_000, 900, 1], (len(times), 3)).round(2)
    return pd.DataFrame(values, times, NAMES)


def saved(frame, dating, is_long, index):
    day = frame.index.strftime("%d/%m/%Y" if index == "count" else "%Y-%m-%d")
    period = frame.groupby(day).cumcount().to_numpy() + 1
    keys = {
        "time": {"Time": frame.index},
        "date and time": {"Date": day, "Time": frame.index.strftime("%H:%M")},
        "period": {"Trading date": day, "Trading period": period},
        "a row a day": {"Date": day, "TP": period},
    }[dating]
    table = frame.reset_index(drop=True).assign(**keys)[[*keys, *NAMES]]
    if is_long or dating == "a row a day":
        table = table.melt(list(keys), var_name="Region", value_name="Demand (MW)")
    if dating == "a row a day":
        table = table.pivot(index=["Date", "Region"], columns="TP", values="Demand (MW)")
        table = table.reindex(columns=range(1, 51)).add_prefix("TP").reset_index()
    return table.set_index(table.columns[0]).rename_axis(None) if index == "dates" else table


@settings(max_examples=60)
@given(
    st.sampled_from(["2023-01-01", "2024-02-27", "2023-03-31", "2023-09-22"]),
    st.sampled_from(["time", "date and time", "period", "a row a day"]),
    st.booleans(),
    st.sampled_from(["none", "count", "dates"]),
    st.sampled_from(NOTES),
    st.sampled_from([",.", ";,", "\t."]),
)
def test_every_form_gives_the_clean_values(tmp_path, first, dating, is_long, index, notes, marks):
    frame = clean(first)
    text = saved(frame, dating, is_long, index).to_csv(index=index != "none", sep=marks[0], decimal=marks[1])
    days, errors = read(tmp_path, notes.replace(",", marks[0]) + text + "End of report\n" * bool(notes))
    assert not errors
    assert days == {
        name: {str(day): own.tolist() for day, own in frame[name].groupby(frame.index.date)} for name in NAMES
    }


def day_of(header, row, hours=range(24)):
    return header + "\n" + "".join(f"{row.format(h=hour, share=hour / 24)}\n" for hour in hours)


@pytest.mark.parametrize(
    "text",
    [
        day_of("Date,Time,NI", "2023-01-01,{share:.6f},{h}"),
        day_of("Date,Hour,NI", "2023-01-01,{h},{h}"),
        "Date,Time,NI\n" + "".join(f"2023-01-01,{hour + 1}:00,{hour}\n" for hour in range(24)),
        day_of("Period start,Period end,Region ID,Region,GWh", "1/1/2023 {h}:00,1/1/2023 {h}:59,NI,North Island,{h}"),
        day_of(",Unnamed: 0,local_time,NI", "{h},{h},2023-01-01 {h}:00,{h}"),
        day_of("TIME,NODE,PRICE,VALUE", "2023-01-01 {h}:00,ni,80,{h}"),
        "Date," + ",".join(f"TP{n + 1}" for n in range(50)) + "\n2023-01-01," + ",".join(map(str, range(24))),
    ],
)
def test_other_forms_of_one_day(tmp_path, text):
    assert read(tmp_path, text, ["NI"]) == ({"NI": {"2023-01-01": list(range(24))}}, "")


def test_a_column_beside_named_rows(tmp_path):
    text = day_of("TIME,NODE,MW,SUN", "2023-01-01 {h}:00,NI,5,{h}\n2023-01-01 {h}:00,SI,6,{h}")
    assert read(tmp_path, text)[0]["SUN"] == {"2023-01-01": list(range(24))}
    assert "line 1, SUN: it is ambiguous" in read(tmp_path, text.replace("SI,6,3", "SI,6,4"))[1]


def test_dates_that_can_only_be_month_first(tmp_path):
    assert read(tmp_path, day_of("TIME,NI", "01/13/2023 {h}:00,{h}")) == ({"NI": {"2023-01-13": list(range(24))}}, "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (day_of("TIME,NODE,MW,PRICE", "2023-01-01 {h}:00,NI,5,80"), "each of MW, PRICE could hold the values"),
        (day_of("TIME,NODE,MW", "2023-01-01 {h}:00,NI,5", [0, 1, 1]), "line 4, TIME: 2023-01-01 01:00 is a repeat"),
        (day_of("TIME,NODE,MW", "2023-01-01 {h}:00,Sunn,5"), 'line 2, NODE: "SUNN" is not a node. Did you mean "SUN"'),
        (day_of("Date,Time,NI", "2023-01-01,{h}h,5"), 'line 2, Time: "0h" is not a time of day'),
        (day_of("Date,NI", "2023-01-{h},5", range(1, 9)), "the rows have dates, but no times"),
        (day_of(",NI", "{h},5"), "there are no dated rows"),
        ("Date," + ",".join(f"TP{n + 1}" for n in range(50)) + "\n2023-01-01" + ",5" * 48, "which of NI, SI, SUN"),
        ("Date,Node," + ",".join(f"TP{n + 1}" for n in range(50)) + "\n2023-01-01,NI," + ",5" * 47, "period 1 is miss"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, text, message):
    assert message in read(tmp_path, text)[1]
