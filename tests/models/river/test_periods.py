"""Simulation hour by hour."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jade
from jade.models.river.shaping import blocks_of_periods, capped_to_energy
from tests.support import weekly

HOURLY = {"Simulation_resolution": "hourly"}


def write_profiles(case, weeks=3, **columns):
    times = [datetime(2023, 1, 1) + timedelta(hours=hour) for hour in range(168 * weeks)]
    table = pd.DataFrame({"TIME": times} | {name: np.resize(values, len(times)) for name, values in columns.items()})
    case.write("profiles.csv", table.to_csv(index=False))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("resolution", "keys"), [("hourly", {}), ("half-hourly", {}), ("hourly", {"Inflow_model": "autoregressive"})]
)
def test_a_flat_profile_costs_what_blocks_do(modern, resolution, keys):
    (modern.path / "batteries.csv").unlink()
    modern.edit("constraint_terms.csv", "Cell", "Top")
    modern.edit("hours_per_block.csv", "2025,3,67.5,100.5", "2025,3,0,170")
    write_profiles(modern, N=[7])
    keys |= {"Simulation_sample_size": 3, "Maximum_iterations": 20}
    blocks = modern.run(**keys).table("stages")
    files = {path.name: path.read_text().count("\n") for path in modern.results.glob("*.csv")}
    keys |= {"Simulation_resolution": resolution}
    assert "differs" not in modern.cli("simulate", **keys).stderr
    periods = jade.results(modern.load(**keys)).table("stages")
    np.testing.assert_allclose(
        periods.present_cost + periods.future_cost, blocks.present_cost + blocks.future_cost, rtol=1e-6
    )
    assert files == {path.name: path.read_text().count("\n") for path in modern.results.glob("*.csv")}


def test_two_peaks_and_a_battery_by_hand(hand):
    """Gas gives 60 MW. Demand is 48, but 80 for 6 hours on each of two days, which makes 50.29 on average.

    Each peak lacks 120 MWh. The battery gives the 50 MWh that it holds, and buys 62.5 to do so.
    """
    demand = np.full(168, 48.0)
    demand[18:24] = demand[42:48] = 80
    hand.write("demand.csv", "YEAR,WEEK,NODE,ALL_DAY\n" + weekly(f"N,{demand.mean()}"))
    hand.write("hours_per_block.csv", "YEAR,WEEK,ALL_DAY\n" + weekly("168"))
    hand.edit("reservoirs.csv", "3.6,", "0,")
    hand.write("batteries.csv", "BATTERY,NODE,CAPACITY,STORAGE,EFFICIENCY\nCell,N,15,50,0.8")
    write_profiles(hand, N=demand / 9)
    result = hand.run(**HOURLY)
    assert result.mean_cost == pytest.approx(100 * (demand.sum() - 240 + 125) + 1000 * 140)
    held = result.table("period_battery_charge").set_index("period").value
    assert held[[18, 24, 42, 48]].tolist() == pytest.approx([50, 0, 50, 0], abs=1e-6)
    prices = result.table("period_price")
    assert prices.period.dtype == "int32" and prices.value.tolist() == pytest.approx(np.where(demand > 60, 1000, 100))
    assert result.table("price").value[0] == pytest.approx(prices.value.mean())
    cell = hand.csv("station_earnings.csv").set_index("station").loc["CELL"]
    assert [cell.energy, cell.captured_price, cell.margin_per_kw] == pytest.approx([100, 1000, (1e5 - 12_500) / 15_000])
    assert cell.capture_ratio == pytest.approx(1000 / prices.value.mean())
    curve = hand.csv("price_duration.csv").set_index("time_exceeded").price
    assert curve[[7.0, 7.5]].tolist() == pytest.approx([1000, 100])
    assert jade.compare(hand.load(), hand.load(**HOURLY)).differences[0].second == pytest.approx(result.mean_cost)


@pytest.mark.slow
@settings(max_examples=3)
@given(st.integers(0, 999))
def test_every_period_balances_and_keeps_its_limits(modern, seed):
    rng = np.random.default_rng(seed)
    write_profiles(modern, N=rng.uniform(0.9, 1.1, 99), S=rng.random(99), Gusty=rng.random(99) ** 3, Sun=[0, 0, 1])
    keys = {"Number_of_weeks": 2, "Maximum_iterations": 4, "Simulation_sample_size": 2, "Random_seed": seed}
    blocks = modern.run(**keys)
    demand, offered = (
        lambda result: result.table("consumption").query("use == 'demand'").value.to_numpy(),
        lambda result: sum(
            sign * result.table(name).query(f"{key} == 'RIDGE'").value.to_numpy().reshape(-1, 2) @ [67.5, 100.5]
            for name, key, sign in (("wind_output", "station", 1), ("curtailment", "source", 1))
        ),
    )
    by_blocks = demand(blocks), offered(blocks)
    result = modern.simulate(**keys, **HOURLY)
    np.testing.assert_allclose([demand(result), offered(result)], by_blocks, rtol=1e-9)

    def by_period(name, where="stage > 0"):
        table = result.table(f"period_{name}").query(where)
        return table.groupby(["simulation", "stage", "period"]).value.sum().to_numpy().reshape(4, 168)

    np.testing.assert_allclose(by_period("generation") + by_period("shortage"), by_period("consumption"), atol=1e-5)
    held = by_period("battery_charge")
    gain = 0.8 * by_period("consumption", "use == 'charging'") - by_period("generation", "source == 'batteries'")
    np.testing.assert_allclose(held - np.roll(held, 1, axis=1), gain * by_period("hours"), atol=1e-5)
    assert held.min() >= 0 and held.max() <= 80


@given(st.integers(0, 10**6), st.floats(0, 1))
def test_shaping_keeps_energy_and_rank(seed, factor):
    rng = np.random.default_rng(seed)
    shape, hours = rng.random(168) * (rng.random(168) < 0.6), rng.uniform(0.5, 1.5, 168)
    factors = capped_to_energy(shape, hours, factor * hours.sum())
    assert (
        factors @ hours == pytest.approx(factor * hours.sum(), abs=1e-9)
        and 0 <= factors.min() <= factors.max() <= 1 + 1e-12
    )
    block_hours, block_mw = rng.choice([0, 0.1, 30, 80], 4) + np.eye(4)[0], rng.random(4)
    blocks = blocks_of_periods(shape, block_mw, block_hours)
    assert (np.diff(block_mw[blocks[np.argsort(-shape, kind="stable")]]) <= 0).all()
    counts = np.bincount(blocks, minlength=4)
    assert ((counts > 0) == (block_hours > 0)).all() and np.abs(
        counts - 168 * block_hours / block_hours.sum()
    ).max() <= 3
