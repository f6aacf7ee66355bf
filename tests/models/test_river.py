"""One feature at a time, solved by hand. The plain week burns 4,000 MWh of gas for $400,000."""

import pytest

from tests.support import weekly

RESPONSE = "SECTOR,TRANCHE,NODE,WEEK,LOADBLOCK,MODE,TYPE,BOUND,PRICE\nmill,p,N,all,all,power,absolute,20,10\n"
ARCS = "ORIG,DEST,MIN_FLOW,MAX_FLOW,LB_PENALTY,UB_PENALTY\n"
LIMITS = "YEAR,WEEK,Lake MAX_LEVEL,Lake MIN_1_LEVEL,Lake MIN_1_PENALTY\n"
RULES = "STATION,RESERVOIR,FLOW,BOUND,SLOPE,INTERCEPT,WEEK\n"
THERMAL = "GENERATOR,NODE,FUEL,HEAT_RATE,CAPACITY,START_YEAR,START_WEEK,END_YEAR,END_WEEK\n"
FAR_GAS = {
    "demand.csv": "YEAR,WEEK,NODE,ALL_DAY\n" + weekly("N,50") + weekly("F,0"),
    "thermal_stations.csv": THERMAL + "Gas,F,gas,10,99,0,0,0,0",
}
FLOOD = {"inflows.csv": "YEAR,WEEK,Lake\n" + "".join(f"2001,{week},300\n" for week in range(1, 53))}
SPILLWAY = "GENERATOR,HEAD_WATER,TAIL_WATER,NODE,CAPACITY,SPECIFIC_POWER,MAX_SPILL_FLOW,OVERSPILL_PENALTY\nDam,Lake,SEA,N,100,1,0,"
WIND = "GENERATOR,NODE,CAPACITY,OMCOST,PROFILE\n"
# 50 hours at 70 MW, of which gas gives only 60, and 50 hours at 30 MW. With the lake empty it costs $950,000.
PEAKY = {"demand.csv": "YEAR,WEEK,NODE,A,B\n" + weekly("N,70,30"), "hours_per_block.csv": "YEAR,WEEK,A,B\n" + weekly("50,50"),
         "reservoirs.csv": "RESERVOIR,INI_STATE,CAPACITY\nLake,0,36"}  # fmt: skip
BATTERY = "BATTERY,NODE,CAPACITY,STORAGE,EFFICIENCY,CYCLES,OMCOST\nCell,N,"
CONTRACTS = "YEAR,WEEK,FUEL_STORAGE,MIN,MAX,PRICE\n"


def constraint(row, *terms):
    return {
        "constraints.csv": f"CONSTRAINT,YEAR,WEEK,LOADBLOCK,PER,SENSE,BOUND,PENALTY\nc,all,1,all,{row}",
        "constraint_terms.csv": "CONSTRAINT,QUANTITY,NAME,COEFFICIENT\n" + "".join(f"c,{term}\n" for term in terms),
    }


def stores(row, delivered=0):
    return {
        "fuel_storages.csv": f"FUELSTORAGE,INITIAL,CAPACITY,MAX_INJECTION,MAX_WITHDRAW\nTank,{row}\n",
        "fuel_contracts.csv": "YEAR,WEEK,Tank\n" + weekly(lambda week: delivered * (week == 1)),
        "thermal_stations_fuel_storage.csv": "GENERATOR,FUELSTORAGE\nGas,Tank\n",
    }


CASES = {
    "plain": ({}, {}, 400_000),
    "carbon": ({"fuel_and_CO2_costs.csv": "YEAR,WEEK,gas,CO2\n" + weekly("10,20")}, {}, 4000 * 110),
    "opens this week": ({"thermal_stations.csv": THERMAL + "Gas,N,gas,10,60,2025,1,2025,1"}, {}, 400_000),
    "opens next week": ({"thermal_stations.csv": THERMAL + "Gas,N,gas,10,60,2025,2,0,0"}, {}, 4_000_000),
    "outages add up": ({"generation_outages.csv": "YEAR,WEEK,LOADBLOCK,STATION,OUTAGE\n" + "all,1,all,Gas,15\n" * 2}, {}, 1_300_000),
    "fixed less its outage": (
        {"fixed_generation.csv": "STATION,NODE,YEAR,WEEK,LOCKBLOCK,GENERATION\nWind,N,all,all,all,10\n",
         "station_outages.csv": "YEAR,WEEK,Wind\n" + weekly("4")}, {}, 340_000),
    "power tranche": ({"demand_response.csv": RESPONSE}, {}, 2000 * 10 + 2000 * 100),
    "energy tranche": ({"demand_response.csv": RESPONSE + "mill,e,N,all,all,energy,absolute,0.5,5"}, {}, 500 * 15 + 350_000),
    "energy share": ({"demand_response.csv": RESPONSE + "mill,e,N,all,all,energy,proportional,0.2,5"}, {}, 1000 * 15 + 300_000),
    # All 10 cumecs go down the river, which is still 5 short.
    "minimum flow": ({"hydro_arcs.csv": ARCS + "Lake,SEA,15,NA"}, {}, 500_000 + 5 * 100 * 500),
    "own penalty": ({"hydro_arcs.csv": ARCS + "Lake,SEA,15,NA,2"}, {}, 400_000 + 15 * 100 * 7.2),
    "own penalty of -1": ({"hydro_arcs.csv": ARCS + "Lake,SEA,15,NA,-1"}, {}, 500_000 + 5 * 100 * 500),
    "own penalty under 0": ({"hydro_arcs.csv": ARCS + "Lake,SEA,15,NA,-2"}, {}, 400_000),
    # The arc is cheaper than the spillway.
    "own upper penalty": (FLOOD | {"hydro_stations.csv": SPILLWAY + "-1", "hydro_arcs.csv": ARCS + "Lake,SEA,0,10,0,5"}, {}, 100 * 100 * 18),
    # Of 300 cumecs, 100 are turbined and 90 stored.
    "overspill": (FLOOD | {"hydro_stations.csv": SPILLWAY + "default"}, {}, 110 * 100 * 50),
    "own overspill": (FLOOD | {"hydro_stations.csv": SPILLWAY + "3"}, {}, 110 * 100 * 10.8),
    "contingent": ({"reservoir_limits.csv": LIMITS + weekly("36,-3.6,1000")}, {}, 300_000 + 3600),
    "floor rises": (
        {"reservoir_limits.csv": LIMITS + weekly(lambda week: "36,-3.6,0" if week == 1 else "36,0,0")},
        {"Number_of_weeks": 2}, 900_000),
    "shortfall under a risen floor": (
        {"reservoir_limits.csv": LIMITS + weekly(lambda week: "36,-3.6,0" if week == 1 else "36,0,0"),
         "reservoirs.csv": "RESERVOIR,INI_STATE\nLake,-3.6"}, {"Number_of_weeks": 2}, 1_000_000 + 1000 * 20_000),
    "terminal value": ({"terminal_water_value.csv": "STORED_ENERGY,VALUE\n0.4,150\n2,30"}, {}, 440_000 + 1600 * 30),
    "upper rule": ({"decision_rules.csv": RULES + "Dam,Lake,generation,upper,100,40,1"}, {}, 460_000),
    "spill rule": ({"decision_rules.csv": RULES + "Dam,Lake,spill,equality,0,250,all"}, {}, 425_000),
    "rule of another week": ({"decision_rules.csv": RULES + "Dam,Lake,combined,upper,0,0,2"}, {}, 400_000),
    "fuel runs out": (stores("30,99,NA,NA"), {}, 300_000 + 1_000_000),
    "withdrawal limit": (stores("99,99,NA,20", 5), {}, 250_000 + 1_500_000),
    # Week 1 burns 50 TJ, and only 10 more can be put by for week 2.
    "injection limit": (stores("0,999,10,NA", 500), {"Number_of_weeks": 2}, 600_000 + 3_000_000),
    "piecewise losses": (
        FAR_GAS | {"transmission.csv": "FROM_NODE,TO_NODE,CAPACITY,LOSSTRANCHE1,LOSSFRACTION1\nN,F,99,30,0.1"},
        {}, 31.5 * 1e4 + 11.5 * 1e5),
    "losses ignored": (
        FAR_GAS | {"transmission.csv": "FROM_NODE,TO_NODE,CAPACITY,LOSSTRANCHE1,LOSSFRACTION1\nN,F,99,30,0.1"},
        {"Loss_model": "none"}, 400_000),
    "resistive losses": (
        FAR_GAS | {"transmission.csv": "FROM_NODE,TO_NODE,CAPACITY,RESISTANCE\nF,N,1000,0.02"},
        {}, 400_000 * (1 + 0.1087125 * 0.1) / (1 - 0.1087125 * 0.1)),
    "outage in both directions": (
        FAR_GAS | {"transmission.csv": "FROM_NODE,TO_NODE,CAPACITY\nN,F,50", "transmission-outages.csv": "YEAR,WEEK,N_to_F\n" + weekly("20")},
        {}, 1_300_000),
    "known first week": (
        {"inflows.csv": "YEAR,WEEK,Lake\n" + "".join(f"2024,{week},0\n" for week in range(1, 53)) + "2025,1,7"},
        {"First_week_known": True}, 330_000),
    "wind less its outage": (
        {"wind_stations.csv": WIND + "Farm,N,30,10", "station_outages.csv": "YEAR,WEEK,Farm\n" + weekly("5")}, {}, 150_000 + 25_000),
    "solar on a profile": (
        {"solar_stations.csv": WIND + "Farm,N,30,0,Sun", "capacity_factors.csv": "PROFILE,YEAR,WEEK,ALL_DAY\nSun,all,all,50%"}, {}, 250_000),
    # 2001 is no weather year, and (2001 - 2003) mod 3 = 1.
    "wind of another year": (
        {"wind_stations.csv": WIND + "Farm,N,30,0,W", "capacity_factors.csv": "PROFILE,YEAR,WEEK,ALL_DAY\nW,2003,1,0\nW,2007,1,0.2\nW,2008,1,1"}, {}, 340_000),
    "battery": (PEAKY | {"batteries.csv": BATTERY + "20,999,0.8,NA,3"}, {}, 450_000 + 500 / 0.8 * 100 + 1500),
    "battery out of cycles": (PEAKY | {"batteries.csv": BATTERY + "20,40,0.8,NA,0"}, {}, 950_000 - 280 * (1000 - 125)),
    "battery charges at its limit": (PEAKY | {"batteries.csv": BATTERY + "10,999,0.8,NA,0"}, {}, 950_000 - 400 * (1000 - 125)),
    "pump": (PEAKY | {"pumps.csv": "PUMP,FROM,TO,NODE,CAPACITY,SPECIFIC_POWER\nLift,SEA,Lake,N,12,1.5"}, {}, 950_000 - 400 * (1000 - 150)),
    "flexible contracts": (stores("0,99,NA,NA") | {"fuel_contracts.csv": CONTRACTS + "all,1,Tank,0,30,1\nall,all,Tank,0,99,3"}, {}, 460_000),
    "take or pay": (stores("0,0,NA,NA") | {"fuel_contracts.csv": CONTRACTS + "all,1,Tank,70,80,2\nall,2,Tank,9,9,9"}, {}, 540_000),
    "hard constraint": (constraint("block,upper,35,NA", "output,Gas,1"), {}, 350_000 + 500_000),
    "soft constraint": (constraint("block,upper,70,100", "output,Gas,2"), {}, 400_000 + 10 * 100 * 100),
    "weekly constraint": (constraint("week,equality,200,NA", "spill,Dam,1"), {}, 420_000),
    "storage constraint": (constraint("week,lower,1.8,NA", "storage,Lake,1"), {}, 450_000),
    "flow constraint": (constraint("block,lower,4,NA", "flow,Lake_to_sea,1") | {"hydro_arcs.csv": ARCS + "Lake,SEA,1,NA"}, {}, 440_000),
    "line constraint": (
        FAR_GAS | constraint("block,lower,-30,NA", "line,N_TO_F,1") | {"transmission.csv": "FROM_NODE,TO_NODE,CAPACITY\nF,N,99"}, {}, 1_300_000),
    "a block of no hours": (
        {"demand.csv": "YEAR,WEEK,NODE,A,B\n" + weekly("N,50,70"), "hours_per_block.csv": "YEAR,WEEK,A,B\n" + weekly("100,0")},
        {}, 400_000),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_by_hand(hand, name):
    files, keys, cost = CASES[name]
    for file, text in files.items():
        hand.write(file, text)
    assert hand.bound(**keys) == pytest.approx(cost, rel=1e-9)
    assert hand.simulate(**keys).mean_cost == pytest.approx(cost, rel=1e-9)


def test_a_constraints_price_and_violation(hand):
    for file, text in constraint("block,upper,70,100", "output,Gas,2").items():
        hand.write(file, text)
    result = hand.run()
    assert [result.table(f"constraint_{name}").value[0] for name in ("price", "violation")] == pytest.approx([-100, 10])
