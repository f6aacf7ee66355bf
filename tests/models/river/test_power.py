"""Surplus power, and ties in a dispatch. The hand case has 100 hours of 50 MW, and 1,000 MWh in its lake."""

import numpy as np
import pytest

from tests.models.river.test_periods import write_profiles
from tests.models.test_river import BATTERY, FAR_GAS, THERMAL, WIND, constraint
from tests.support import weekly

PAID_GAS = {"fuel_and_CO2_costs.csv": "YEAR,WEEK,gas,CO2\n" + weekly("-3,0")}
FAR = FAR_GAS | {"transmission.csv": "FROM_NODE,TO_NODE,CAPACITY\nF,N,99"}
SURPLUS = {
    "subsidised wind": ({"wind_stations.csv": WIND + "Farm,N,90,-7"}, -35_000, -7),
    "subsidised sun, far away": (FAR | {"solar_stations.csv": WIND + "Farm,F,90,-7"}, -35_000, -7),
    "subsidised gas": (PAID_GAS, -150_000, -30),
    "through a battery": (
        {"wind_stations.csv": WIND + "Farm,N,90,-7", "batteries.csv": BATTERY + "20,999,1,NA,0"}, -35_000, -7),
    "fixed generation gives way": (
        {"wind_stations.csv": WIND + "Farm,N,90,-7",
         "fixed_stations.csv": "STATION,NODE,YEAR,WEEK,ALL_DAY\nGeo,N,all,all,70"},
        -35_000, -7),
    "a target by block": (
        {"wind_stations.csv": WIND + "Farm,N,90,0"} | constraint("block,lower,65,4", "output,Farm,1"), 6000, -4),
    "a target written as a cap": (
        {"wind_stations.csv": WIND + "Farm,N,90,0"} | constraint("week,upper,-6500,4", "output,Farm,-1"), 6000, -4),
    "a target on a line": (
        FAR | {"wind_stations.csv": WIND + "Farm,F,90,0"} | constraint("block,lower,65,4", "line,F_TO_N,1"), 6000, -4),
    "a target on a line, with no farm": (
        FAR | constraint("block,lower,65,400", "line,F_TO_N,1"), 500_000 + 600_000, -300),
    "a line that must match a station": (
        FAR | {"wind_stations.csv": WIND + "Farm,F,90,0",
               "fixed_stations.csv": "STATION,NODE,YEAR,WEEK,ALL_DAY\nGeo,N,all,all,13"}
        | constraint("block,lower,-13,4", "line,F_TO_N,1", "output,Geo,-6"), 6000, -4),
    "a forced line, and a farm of no size": (
        FAR | {"wind_stations.csv": WIND + "Farm,F,0,0"} | constraint("block,lower,65,NA", "line,F_TO_N,1"),
        650_000, 0),
    "gas that must run": (
        {"thermal_stations.csv": THERMAL + "Gas,N,gas,10,60,0,0,0,0", "wind_stations.csv": WIND + "Farm,N,20,-7"}
        | constraint("block,lower,55,NA", "output,Gas,1"), 550_000 - 14_000, 0),
}  # fmt: skip


@pytest.mark.parametrize("name", SURPLUS)
def test_surplus_earns_nothing(hand, name):
    files, cost, price = SURPLUS[name]
    for file, text in files.items():
        hand.write(file, text)
    result = hand.run()
    assert result.mean_cost == pytest.approx(cost)
    assert result.table("price").query("node == 'N'").value.tolist() == pytest.approx([price], abs=1e-6)


def test_a_reward_with_line_losses_is_warned_of(hand):
    for file, text in FAR_GAS.items():
        hand.write(file, text)
    hand.write("transmission.csv", "FROM_NODE,TO_NODE,CAPACITY,LOSSTRANCHE1,LOSSFRACTION1\nN,F,99,99,0.1")
    assert not any("rewards output" in warning for warning in hand.load().warnings)
    hand.write("wind_stations.csv", WIND + "Farm,N,90,-7")
    assert any("rewards output" in warning for warning in hand.load().warnings)


@pytest.mark.parametrize(("resolution", "mw_per_cumec"), [("blocks", 40), ("hourly", 1), ("half-hourly", 9)])
def test_spare_wind_is_pumped_whatever_a_periods_length(hand, resolution, mw_per_cumec):
    """The wind blows only in week 1, when it can pump all that week 2 needs."""
    hand.edit("reservoirs.csv", "3.6,36", "0,900")
    hand.edit("hydro_stations.csv", "100,1,", f"100,{mw_per_cumec},")
    hand.write("wind_stations.csv", "GENERATOR,NODE,CAPACITY,END_YEAR,END_WEEK\nFarm,N,300,2025,1")
    hand.write("pumps.csv", f"PUMP,FROM,TO,NODE,CAPACITY,SPECIFIC_POWER\nLift,SEA,Lake,N,200,{1.3 * mw_per_cumec}")
    write_profiles(hand, weeks=2, N=np.ones(1))
    result = hand.run(Number_of_weeks=2, Exploration_share=0, Simulation_resolution=resolution)
    assert result.mean_cost == pytest.approx(0, abs=1e-3)


def test_a_battery_of_no_power_leaves_an_hourly_week_as_it_was(hand):
    """Any difference could break a tie between prices another way, and show in a comparison."""

    def week():
        problem = hand.load(Simulation_resolution="hourly").model.build_periods(lambda _: None).problems[0]
        return problem.row_names, problem.column_names, problem.reporting_nudge.tolist()

    write_profiles(hand, weeks=1, N=np.arange(1.0, 25))
    without = week()
    hand.write("batteries.csv", BATTERY + "0,40,0.9,NA,0")
    assert week() == without
