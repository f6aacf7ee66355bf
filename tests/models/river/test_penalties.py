"""Penalties of any size."""

import pytest

from tests.models.test_river import ARCS, LIMITS, THERMAL, constraint
from tests.support import YEARS, weekly

THREE_STATIONS = THERMAL + "Gas,N,gas,10,20,0,0,0,0\nDearer,N,gas,10.1,20,0,0,0,0\nPeaker,N,gas,30,60,0,0,0,0\n"
NEVER_PAID = {
    "a constraint": constraint("block,upper,900,1e15", "output,Dam,1"),
    "most of the columns": constraint(
        "\nc,all,all,all,".join(f"block,upper,90{n},1e13" for n in range(9)), "output,Dam,1"),
    "lost load": {"lost_load.csv": "NODE,SECTOR,SEGMENT,PROPORTION,BOUND,COST\nN,all,all,1,1,1e14\n"},
    "a station": {"thermal_stations.csv": THREE_STATIONS + "Slack,N,gas,1e12,60,0,0,0,0\n"},
    "most of the stations": {
        "thermal_stations.csv": THREE_STATIONS + "".join(f"Slack{n},N,gas,{n}e10,60,0,0,0,0\n" for n in range(1, 9))},
    "an arc": {"hydro_arcs.csv": ARCS + "Lake,SEA,0,1,0,1e14"},
}  # fmt: skip


@pytest.mark.parametrize("name", NEVER_PAID)
def test_a_penalty_that_is_never_paid_changes_nothing(hand, name):
    """The lake's 4,000 MWh spare the peaker its 3,000, and then 1,000 of the dearer station's."""
    hand.edit("reservoirs.csv", "3.6,", "14.4,")
    for file, text in ({"thermal_stations.csv": THREE_STATIONS} | NEVER_PAID[name]).items():
        hand.write(file, text)
    cost = 6000 * 100 + 5000 * 101
    assert hand.bound(Number_of_weeks=3) == pytest.approx(cost, rel=1e-9)
    assert hand.simulate(Number_of_weeks=3).mean_cost == pytest.approx(cost, rel=1e-9)


@pytest.mark.parametrize("penalty", [1e9, 1e14])
def test_a_huge_penalty_that_is_paid_leaves_the_rest_in_merit_order(hand, penalty):
    hand.write("thermal_stations.csv", THREE_STATIONS)
    for file, text in constraint(f"week,lower,4.6,{penalty}", "storage,Lake,1").items():
        hand.write(file, text)
    costs = hand.run(Number_of_weeks=3).table("cost").groupby("kind").value.sum()
    assert [costs["constraints"], costs["fuel"]] == pytest.approx([penalty, 6000 * 201 + 2000 * 300], rel=1e-9)


WORTH_CONJURING = {
    "a floor in every week": {
        "constraints.csv": "CONSTRAINT,YEAR,WEEK,LOADBLOCK,PER,SENSE,BOUND,PENALTY\nc,all,all,all,week,lower,30,2e6",
        "constraint_terms.csv": "CONSTRAINT,QUANTITY,NAME,COEFFICIENT\nc,storage,Lake,1"},
    "a target": constraint("block,lower,45,1e5", "output,Dam,1"),
    "a minimum flow": {"hydro_arcs.csv": ARCS + "Lake,SEA,60,NA,1e5"},
    "a risen floor": {
        "reservoir_limits.csv": LIMITS + weekly(lambda week: "36,-30,0" if week == 1 else "36,0,0"),
        "reservoirs.csv": "RESERVOIR,INI_STATE\nLake,-30"},
    "a terminal value": {"terminal_water_value.csv": "STORED_ENERGY,VALUE\n9,90000"},
}  # fmt: skip


@pytest.mark.parametrize("name", WORTH_CONJURING)
def test_water_is_made_up_only_for_a_negative_inflow(hand, name):
    record = "".join(f"{year},{week},{9 + (year * week) % 3}\n" for year in YEARS for week in range(1, 53))
    for file, text in ({"inflows.csv": "YEAR,WEEK,Lake\n" + record} | WORTH_CONJURING[name]).items():
        hand.write(file, text)
    result = hand.run(Number_of_weeks=6, Inflow_model="autoregressive", Inflow_noise="additive")
    assert result.table("inflow").value.min() > 0
    assert result.table("inflow_make_up").value.max() == pytest.approx(0, abs=1e-6)
