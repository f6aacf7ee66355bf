"""The lake of test_risk_curves.py. Its 10% curve is 6.8 GWh, and today's risk 15%, whatever else the case holds."""

import pytest

import jade
from tests.jobs.test_risk_curves import lake  # noqa: F401
from tests.support import weekly

# ruff: noqa: F811
RULES = "CONSTRAINT,YEAR,WEEK,LOADBLOCK,PER,SENSE,BOUND,PENALTY\n"
TERMS = "CONSTRAINT,QUANTITY,NAME,COEFFICIENT\n"


def curve(case, **keys):
    found = jade.risk_curves(case.load(**keys), risks=[10], weeks=[1], threads=1)
    return found.curves[0].stored_energy, found.risk_now


def gwh(energy):
    return pytest.approx(energy, abs=3e-3)


def add_rule(case, rule, *terms):
    case.write("constraints.csv", f"{RULES}Rule,all,{rule}\n")
    case.write("constraint_terms.csv", TERMS + "".join(f"Rule,{term}\n" for term in terms))


def add_pond(case, station_mw=5):
    """It holds 1 GWh, is full, and has no inflow."""
    case.edit("reservoirs.csv", "Lake,", "Pond,3.6,3.6\nLake,")
    case.edit("hydro_stations.csv", "Dam,", f"Weir,Pond,SEA,N,{station_mw},1,NA\nDam,")
    rows = (case.path / "inflows.csv").read_text().splitlines()
    case.write("inflows.csv", "\n".join([f"{rows[0]},Pond", *(f"{row},0" for row in rows[1:])]))


def add_pile(case, initial_tj, delivered_tj=0):
    case.write(
        "fuel_storages.csv", f"FUELSTORAGE,INITIAL,CAPACITY,MAX_INJECTION,MAX_WITHDRAW\nPile,{initial_tj},900,NA,NA\n"
    )
    case.write("thermal_stations_fuel_storage.csv", "GENERATOR,FUELSTORAGE\nGas,Pile\n")
    case.write("fuel_contracts.csv", f"YEAR,WEEK,FUEL_STORAGE,MIN,MAX,PRICE\nall,all,Pile,0,{delivered_tj},500\n")


def dear_wind(case):
    case.edit("thermal_stations.csv", "10,30", "10,18")
    case.write("wind_stations.csv", "GENERATOR,NODE,CAPACITY,OMCOST\nHill,N,12,4000\n")


def subsidised_hydro(case):
    case.edit("hydro_stations.csv", "FLOW\n", "FLOW,OM_COST\n")
    case.edit("hydro_stations.csv", ",NA\n", ",NA,-700\n")


COSTS = {
    "wind dearer than shedding": dear_wind,
    "a subsidy on hydro": subsidised_hydro,
    "cheap shedding": lambda case: case.edit("lost_load.csv", ",1000", ",2"),
    "a cheap tranche": lambda case: case.edit("lost_load.csv", "N,all", "N,mill,a,1,0.2,3\nN,all"),
    "water worth more than load": lambda case: case.write("terminal_water_value.csv", "STORED_ENERGY,VALUE\n10,9e4\n"),
    "a dear contract": lambda case: add_pile(case, 0, 30),
    "a cheap cap on gas": lambda case: add_rule(case, "all,all,block,upper,5,900", "output,Gas,1"),
    "a cheap target for hydro": lambda case: add_rule(case, "all,all,week,lower,4500,900", "output,Dam,1"),
    "a cheap floor": lambda case: add_rule(case, "all,all,week,lower,18,50", "storage,Lake,1"),
}


@pytest.mark.parametrize("change", COSTS.values(), ids=COSTS)
def test_no_cost_makes_it_spend_or_hoard_water(lake, change):
    change(lake)
    assert curve(lake) == (gwh(6.8), 15)


@pytest.mark.parametrize("keys", [{"Discount_factor": 0.01, "Weekly_discounting": True}, {"Load_EOH_cuts_file": "x"}])
def test_the_horizon_plays_no_part(lake, keys):
    assert curve(lake, **keys) == (gwh(6.8), 15)


@pytest.mark.parametrize("penalty", ["NA", "4e5", "1e10"])
def test_a_lake_that_must_stay_full_hides_no_risk(lake, penalty):
    add_pond(lake)
    add_rule(lake, f"all,all,week,lower,3.6,{penalty}", "storage,Pond,1")
    assert curve(lake) == (gwh(7.8), 15)


@pytest.mark.parametrize("weeks", ["all", "4"])
def test_a_floor_raises_the_curve_by_its_depth(lake, weeks):
    add_rule(lake, f"{weeks},all,week,upper,-7.2,1e6", "storage,Lake,-2")
    assert curve(lake) == (gwh(7.8), 30)


@pytest.mark.parametrize("way", ["a contract", "no turbine"])
def test_nor_does_water_that_cannot_be_used(lake, way):
    """The pond starts at the lake's share of 0.68."""
    add_pond(lake, 5 if way == "a contract" else 0)
    if way == "a contract":
        add_rule(lake, "all,all,block,upper,0,NA", "output,Weir,1")
    assert curve(lake) == (gwh(6.8 + 0.68), 15)


def test_the_saved_policy_runs_down_to_a_floor_too(lake):
    lake.train(Maximum_iterations=30)
    without = jade.risk_curves(lake.load(), least_cost=True, weeks=[1]).risk_now
    add_pond(lake)
    add_rule(lake, "all,all,week,lower,3.6,1e7", "storage,Pond,1")
    lake.train(Maximum_iterations=30)
    assert jade.risk_curves(lake.load(), least_cost=True, weeks=[1]).risk_now == without > 0


def test_a_cap_that_outranks_load_is_kept(lake):
    add_rule(lake, "all,all,block,upper,25,1100", "output,Gas,1")
    assert curve(lake)[0] == gwh(6.8 + 2)


def test_a_river_keeps_its_minimum_flow(lake):
    lake.write("hydro_arcs.csv", "ORIG,DEST,MIN_FLOW,MAX_FLOW\nLake,SEA,3,NA\n")
    assert curve(lake, LB_flow_penalty=1)[0] == gwh(6.8 + 1.2)


@pytest.mark.parametrize(("penalty", "needed", "risk"), [(50, 7.2, 20), (5000, 5.2, 0)])
def test_a_river_passes_its_maximum_if_the_case_would_sooner_than_shed(lake, penalty, needed, risk):
    lake.edit("hydro_stations.csv", "SEA", "Tail")
    lake.write("hydro_arcs.csv", "ORIG,DEST,MIN_FLOW,MAX_FLOW\nTail,SEA,NA,15\n")
    assert curve(lake, UB_flow_penalty=penalty, Sample_end_year=2015) == (gwh(needed), risk)


def test_fuel_that_runs_out_takes_water_in_its_place(lake):
    """100 TJ make 10 of the 12 GWh that gas could give."""
    add_pile(lake, 100)
    assert curve(lake)[0] == gwh(6.8 + 2)


def test_fuel_is_burnt_before_water_though_a_flood_is_coming(lake):
    """Fuel that is kept would still save water after the flood of week 3. Two weeks before it need 4 GWh of water."""
    lake.write("inflows.csv", "YEAR,WEEK,Lake\n" + "".join(f"2001,{w},{900 * (w == 3)}\n" for w in range(1, 53)))
    add_pile(lake, 120)
    assert curve(lake, Number_of_weeks=6) == (gwh(4), 0)


def test_spare_plant_pumps(lake):
    """Week 1 has 20 MW to spare, which lift 1 GWh. The other three need 6 GWh, and all four bring 1.2."""
    lake.write("demand.csv", "YEAR,WEEK,NODE,ALL_DAY\n" + weekly(lambda week: "N,10" if week == 1 else "N,50"))
    add_pond(lake, 0)
    lake.edit("reservoirs.csv", "Pond,3.6,3.6", "Pond,3600,3600")
    lake.edit("hydro_stations.csv", "N,0,1,NA", "N,0,0,NA")
    lake.write("pumps.csv", "PUMP,FROM,TO,NODE,CAPACITY,SPECIFIC_POWER\nLift,Pond,Lake,N,50,2\n")
    assert curve(lake)[0] == gwh(6 - 1 - 1.2)


def add_loop(case):
    """The lake shrinks to 3 GWh. A closed loop holds up to 7 more, and has all its water at the top."""
    case.write("reservoirs.csv", "RESERVOIR,INI_STATE,CAPACITY\nLake,0,10.8\nTop,25.2,25.2\nSump,0,25.2\n")
    case.edit("hydro_stations.csv", "Dam,", "Drop,Top,Sump,N,100,1,NA\nDam,")
    case.write("pumps.csv", "PUMP,FROM,TO,NODE,CAPACITY,SPECIFIC_POWER\nLift,Sump,Top,N,50,2\n")


@pytest.mark.parametrize("event", ["storage", "shortage"])
def test_a_closed_loop_has_room_for_the_water_at_its_top(lake, event):
    add_loop(lake)
    found = jade.risk_curves(lake.load(), risks=[10], weeks=[1], event=event, threads=1)
    assert (found.curves[0].stored_energy, found.risk_now) == (gwh(6.8), 10)


def test_it_keeps_the_lake_that_a_peak_will_need(lake):
    """Only both stations together can meet week 4, so the pond's 0.1 GWh must wait for it."""
    lake.write("inflows.csv", "YEAR,WEEK,Lake\n" + "".join(f"2001,{week},0\n" for week in range(1, 53)))
    lake.write("demand.csv", "YEAR,WEEK,NODE,ALL_DAY\n" + weekly(lambda week: "N,51" if week == 4 else "N,40"))
    lake.edit("hydro_stations.csv", "N,100", "N,20")
    add_pond(lake)
    assert curve(lake) == (gwh(5.1), 0)


def test_shedding_that_water_cannot_mend_is_not_running_down(lake):
    lake.edit("hydro_stations.csv", "N,100", "N,15")
    assert curve(lake) == (gwh(4.8), 0)
    assert "20 of 20 sequences shed load without running down" in lake.cli("risk-curves").stderr
    assert "20 of 20 sequences shed load even from full" in lake.cli("risk-curves", "--event=shortage").stderr


def test_the_aggregate_model_saves_water_too(cascade):
    cascade.edit("demand.csv", "R,300", "R,420")
    found = jade.risk_curves(cascade.load(Initial_storage_share=0.01), risks=[0], threads=1)
    cascade.edit("thermal_plants.csv", "250,100", "250,9000")
    again = jade.risk_curves(cascade.load(Initial_storage_share=0.01), risks=[0], threads=1)
    assert (again.risk_now, again.curves) == (found.risk_now, found.curves) and found.risk_now > 0
