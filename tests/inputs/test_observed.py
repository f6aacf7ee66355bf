import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jade


def test_weeks_may_be_missing_and_cells_empty(small):
    small.write("observed_storage.csv", "YEAR;WEEK;Taupō;ohau;Notes\n2025;3;-1,5;#N/A;dry\n2024;52;;7\n")
    small.write("Observed-Prices.csv", "YEAR,WEEK,N,S\n2025,1,-3.5,\n2025,2,NaN,NA\n")
    small.write("observed_generation.csv", "YEAR,WEEK,thermal\n2025,2,12\n")
    case = small.load()
    assert case.observed.storage_mm3 == {"TAUPO": {(2025, 3): -1.5}, "OHAU": {(2024, 52): 7}}
    assert case.observed.prices_per_mwh == {"N": {(2025, 1): -3.5}, "S": {}}
    assert case.observed.generation_gwh == {"thermal": {(2025, 2): 12}}
    assert not any("unused" in warning for warning in case.warnings)


def test_an_unknown_name_is_passed_over_with_a_warning(small):
    small.write("observed_storage.csv", "YEAR,WEEK,Tuapo,Ohau\n2025,1,1,2\n")
    case = small.load()
    assert list(case.observed.storage_mm3) == ["OHAU"]
    assert 'line 1, Tuapo: "TUAPO" is not a reservoir' in case.warnings[0] and 'mean "TAUPO"' in case.warnings[0]


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("storage", "YEAR,WEEK,Ohau\n2025,1,1\n2025,1,2\n", "line 3, WEEK: 2025 week 1 is a duplicate of line 2"),
        ("storage", "YEAR,WEEK,Ohau\n2025,53,1\n", "line 2, WEEK: 53 is above"),
        ("prices", "YEAR,WEEK,N\n2025,1,1\n2025,2,1o\n", 'line 3, N: "1o" is not a number'),
        ("generation", "YEAR,WEEK,WIND\n2025,1,1\n", "no column for HYDRO or THERMAL"),
    ],
)
def test_a_fault_is_named(small, file, text, message):
    small.write(f"observed_{file}.csv", text)
    with pytest.raises(jade.InputError, match=message):
        small.load()


@settings(max_examples=15)
@given(st.dictionaries(st.tuples(st.integers(1990, 2030), st.integers(1, 52)), st.none() | st.floats(-1e6, 1e6)))
def test_any_series_reads_back(hand, series):
    rows = "".join(f"{year},{week},{'' if value is None else value}\n" for (year, week), value in series.items())
    hand.write("observed_prices.csv", f"YEAR,WEEK,N\n{rows}")
    assert hand.load().observed.prices_per_mwh.get("N", {}) == {k: v for k, v in series.items() if v is not None}


def test_they_are_no_change_to_a_policys_inputs(hand):
    hand.train()
    hand.write("observed_storage.csv", "YEAR,WEEK,Lake\n2025,1,1\n")
    assert hand.json("train", "--resume", Maximum_iterations=12)["iterations"] == 12
    hand.write("observed_prices.csv", "YEAR,WEEK,N\n2025,1,1\n")
    assert "This run differs" not in hand.cli("simulate").stderr
    assert hand.train(Policy_name="q", Use_saved_cuts_from="hand/p").bound_is_valid
