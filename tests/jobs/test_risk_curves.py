"""A lake of 10 GWh. Gas gives 30 of 50 MW, so four weeks of 100 hours need 8 GWh of water, less their inflow."""

import pandas as pd
import pytest

import jade


@pytest.fixture
def lake(hand):
    """In year 2000 + n, inflow is n cumecs, and the lake must start with over 8 - 0.4 n GWh."""
    rows = (f"{2000 + n},{week},{n}\n" for n in range(1, 21) for week in range(1, 53))
    hand.write("inflows.csv", "YEAR,WEEK,Lake\n" + "".join(rows))
    hand.edit("thermal_stations.csv", "10,60", "10,30")
    hand.edit("run.csv", "weeks,1", "weeks,4")
    hand.edit("reservoirs.csv", "3.6,", "23.4,")
    # Water left at the end is worth less than any shortage.
    hand.write("terminal_water_value.csv", "STORED_ENERGY,VALUE\n10,1\n")
    return hand


def shares(found):
    return [point.storage_share for point in found.curves]


@pytest.mark.parametrize("event", ["storage", "shortage"])
def test_the_curve_is_the_known_storage(lake, event):
    found = lake.json("risk-curves", "--weeks=1,3", "--risks=1,5,10", f"--event={event}")
    table = pd.read_csv(found["path"])
    assert list(table) == ["year", "week", "risk", "storage_share", "stored_energy"]
    assert table.stored_energy.tolist() == pytest.approx([7.6, 7.2, 6.8, 3.8, 3.6, 3.4], abs=2e-3)
    assert table.storage_share.tolist() == pytest.approx(table.stored_energy / 10)
    # 6.5 GWh is too little in the three driest years.
    assert found["risk_now"] == 15 and found["risk_now_low"] < 15 < found["risk_now_high"]
    assert not (lake.policy / "cuts.json").exists() and list(lake.policy.glob("logs/*risk-curves*.log"))


def test_no_number_is_made_up(lake):
    too_high, too_low = (jade.risk_curves(lake.load(), level=level, risks=[5]) for level in (9, -1))
    assert shares(too_high) == shares(too_low) == [None]
    assert (too_high.curves[0].note, too_low.curves[0].note) == ("full lakes are not enough", "empty lakes are enough")
    assert too_low.path.read_text().splitlines()[1] == "2025,1,5,,"


def test_an_interval_beyond_empty_or_full_is_open_on_that_side_only(lake):
    too_high, too_low = (jade.risk_curves(lake.load(), level=level, risks=[50]).curves[0] for level in (9, -1))
    assert (too_high.low_energy, too_high.high_energy) == (pytest.approx(10), None)
    assert (too_low.low_energy, too_low.high_energy) == (None, 0)


def test_more_demand_never_lowers_a_curve(lake):
    before = shares(jade.risk_curves(lake.load(), weeks=[1, 2]))
    lake.edit("demand.csv", "N,50", "N,53", -1)
    after = shares(jade.risk_curves(lake.load(), weeks=[1, 2]))
    assert all(more > less for more, less in zip(after, before)) and after[0] >= after[1] >= after[2]


def test_the_least_cost_policy_needs_more(lake):
    """It uses water before gas, so a wet year's lake is emptied too."""
    assert "Run jade train first" in lake.cli("risk-curves", "--least-cost").stderr
    lake.train(Maximum_iterations=50)
    cuts = lake.cuts()
    saving, cheapest = (jade.risk_curves(lake.load(), least_cost=flag) for flag in (False, True))
    assert cheapest.risk_now > saving.risk_now and "cheap contingent storage" in cheapest.page.read_text("utf-8")
    assert lake.cuts() == cuts


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [{"Inflow_model": "markov"}, {"Inflow_model": "autoregressive"}, {"Steady_state": 0.5, "Number_of_weeks": 52}],
)
def test_drawn_sequences_on_any_number_of_threads(modern, keys):
    case = modern.load(**keys)
    count = 20 if "Steady_state" in keys else 300
    alone, both = (jade.risk_curves(case, weeks=[2], level=12, sequences=count, threads=n) for n in (1, 2))
    assert alone == both and alone.sequences == count


def test_an_infeasible_start_counts_as_running_down(lake):
    lake.write(
        "decision_rules.csv", "STATION,RESERVOIR,FLOW,BOUND,SLOPE,INTERCEPT,WEEK\nDam,Lake,generation,lower,0,2000,1\n"
    )
    done = lake.cli("risk-curves", "--risks=1")
    assert (done.exit_code, "count as running down" in done.stderr) == (0, True)


@pytest.mark.parametrize("word", ["--risks=100", "--risks=x", "--weeks=9", "--sequences=0", "--level=nan"])
def test_bad_options(lake, word):
    assert lake.cli("risk-curves", word).exit_code == 2
