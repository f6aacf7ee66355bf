"""Small synthetic cases, and ways to run the command on them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner

import jade
from jade.cli import main

REPOSITORY = Path(__file__).parents[1]
SHARED = REPOSITORY.parent / "shared"
WEEKS = [(year, week) for year in (2025, 2026) for week in range(1, 53)]
YEARS = range(2001, 2007)


def weekly(row):
    return "".join(f"{year},{week},{row(week) if callable(row) else row}\n" for year, week in WEEKS)


def small_files():
    """Two lakes, a junction, two nodes and two blocks, with most features of the river model in use."""
    inflows = (np.random.default_rng(3).lognormal(0, 0.6, (len(YEARS) * 52, 3)) * [60, 35, 10]).round(1)
    record = "".join(f"{YEARS[n // 52]},{n % 52 + 1},{a},{b},{c}\n" for n, (a, b, c) in enumerate(inflows))
    return {
        "run.csv": "Policy name,p\nSimulation name,s\nProblem start year,2025\nNumber of weeks,3\n"
        "Maximum iterations,60\nSimulation sample size,8\nRandom seed,7\nLB flow penalty,450.5\n",
        "demand.csv": "NODE,YEAR,WEEK,PEAK,NIGHT\n"
        + "".join(f"N,{y},{w},{1200.5 + w},1130\nS,{y},{w},60.25,40\n" for y, w in WEEKS),
        "hours_per_block.csv": "YEAR,WEEK,PEAK,NIGHT\n" + weekly("67.5,100.5"),
        "fixed_stations.csv": "STATION,NODE,YEAR,WEEK,PEAK,NIGHT\n"
        "Wind,N,all,all;!2,1000.5,1000\nWind,N,all,2,990,995\n",
        "thermal_stations.csv": "GENERATOR,NODE,FUEL,HEAT_RATE,CAPACITY,OMCOST,"
        "START_YEAR,START_WEEK,END_YEAR,END_WEEK\n"
        "Coal,N,coal,10.5,60,4,0,0,0,0\nPeaker,N,gas,12,70,9,0,0,0,0\n",
        "thermal_fuel_costs.csv": ",,coal,gas,CO2\nCO2_CONTENT,,0.09,0.05\nYEAR,WEEK\n" + weekly("4.5,14,30"),
        "hydro_stations.csv": "GENERATOR,HEAD_WATER_FROM,TAIL_WATER_TO,POWER_SYSTEM_NODE,CAPACITY,SPECIFIC_POWER,"
        "SPILLWAY_MAX_FLOW,OM_COST\nTop,Taupo,Weir,S,90,0.8,NA,1\nBottom,Weir,Mouth,S,70,0.5,30,0\n"
        "Solo,Ohau,SEA,N,80,1.5,NA,0\n",
        "hydro_arcs.csv": "ORIG,DEST,MIN_FLOW,MAX_FLOW\nMouth,SEA,40.5,120\nTaupo,Weir,NA,5\n",
        "reservoirs.csv": "RESERVOIR,INI_STATE\nTaupo,30.5\nOhau,12\n",
        "reservoir_limits.csv": "YEAR,WEEK,Taupo MAX_LEVEL,Taupo MIN_1_LEVEL,Taupo MIN_1_PENALTY,Ohau MAX_LEVEL\n"
        + weekly("120.5,-20,9000,40"),
        "inflows.csv": "CATCHMENT,,Taupo,Ohau,Weir\nINFLOW_REGION,,S,N,S\nYEAR,WEEK\n" + record,
        "transmission.csv": "FROM_NODE,TO_NODE,CAPACITY,LOSS_TRANCHE_1,LOSS_FRACTION_1,LOSS_TRANCHE_2,LOSS_FRACTION_2\n"
        "S,N,100,40,0.02,100,0.06\n",
        "line_outages.csv": "YEAR,WEEK,LOADBLOCK,LINE,REDUCTION\nall,2,peak,S_TO_N,35.5\n",
        "station_outages.csv": "YEAR,WEEK,Coal,Top\n" + weekly(lambda week: "20.5,10" if week == 3 else "0,0"),
        "demand_response.csv": "SECTOR,TRANCHE,NODE,WEEK,LOADBLOCK,MODE,TYPE,BOUND,PRICE\n"
        "mill,a,N,all,all,power,absolute,15.5,300\nhomes,b,N;S,all,all,power,proportional,1,2000\n",
        "terminal_water_value.csv": "STORED_ENERGY,VALUE\n15,180.5\n35,90\n70,20\n",
        "fuel_storages.csv": "FUELSTORAGE,INITIAL,CAPACITY,MAX_INJECTION,MAX_WITHDRAW\nPile,100.5,300,NA,NA\n",
        "fuel_contracts.csv": "YEAR,WEEK,Pile\n" + weekly("50.5"),
        "thermal_stations_fuel_storage.csv": "GENERATOR,FUELSTORAGE\nCoal,Pile\n",
        "decision_rules.csv": "STATION,RESERVOIR,FLOW,BOUND,SLOPE,INTERCEPT,WEEK\n"
        "Solo,Ohau,generation,upper,90.5,8000,2-3\n",
    }


def modern_files():
    """What `small_files` lacks: farms, a battery, a pumped lake, fuel contracts and constraints."""
    rng, small = np.random.default_rng(5), small_files()
    winds = "".join(
        f"Gusty,{y},{w},{rng.random():.2f},{rng.random():.2f}\n" for y in (2002, 2004) for w in range(1, 53)
    )
    return {
        "wind_stations.csv": "GENERATOR,NODE,CAPACITY,OMCOST,PROFILE\nRidge,S,250.5,0,Gusty\nCoast,N,150,7,Gusty\n",
        "solar_stations.csv": "GENERATOR,NODE,CAPACITY,PROFILE,START_YEAR,START_WEEK\nPanels,N,90.5,Sun,2025,2\n",
        "capacity_factors.csv": f"PROFILE,YEAR,WEEK,PEAK,NIGHT\nSun,all,all,0.6,0\n{winds}",
        "batteries.csv": "BATTERY,NODE,CAPACITY,STORAGE,EFFICIENCY,OMCOST\nCell,N,20.5,80,0.8,2\n",
        "pumps.csv": "PUMP,FROM,TO,NODE,CAPACITY,SPECIFIC_POWER\nLift,Weir,Tarn,S,30.5,2.5\n",
        "reservoirs.csv": small["reservoirs.csv"].replace("STATE", "STATE,CAPACITY") + "Tarn,1,9\n",
        "hydro_stations.csv": small["hydro_stations.csv"] + "Drop,Tarn,Weir,S,40,2,0,0\n",
        "fuel_storages.csv": small["fuel_storages.csv"].replace("NA,NA", "20,60"),
        "fuel_contracts.csv": "YEAR,WEEK,FUEL_STORAGE,MIN,MAX,PRICE\nall,all,Pile,10.5,30,1\n2025,2-9,Pile,0,40,NA\n",
        "constraints.csv": "CONSTRAINT,YEAR,WEEK,LOADBLOCK,PER,SENSE,BOUND,PENALTY\n"
        "Cable,all,all,peak,block,upper,90.5,NA\nLevel,2025,2,all,week,lower,45,30000\n",
        "constraint_terms.csv": "CONSTRAINT,QUANTITY,NAME,COEFFICIENT\n"
        "Cable,line,S_TO_N,1\nCable,output,Cell,0.5\nLevel,storage,Taupo,1\n",
    }


def hand_files():
    """One lake of 3.6 Mm³ (1,000 MWh), no inflow, 100 hours of 50 MW, and $100/MWh thermal for 60 MW."""
    return {
        "run.csv": "Policy name,p\nSimulation name,s\nProblem start year,2025\nNumber of weeks,1\n"
        "Maximum iterations,10\nSimulation sample size,1\nRandom seed,1\n",
        "demand.csv": "YEAR,WEEK,NODE,ALL_DAY\n" + weekly("N,50"),
        "hours_per_block.csv": "YEAR,WEEK,ALL_DAY\n" + weekly("100"),
        "thermal_stations.csv": "GENERATOR,NODE,FUEL,HEAT_RATE,CAPACITY,START_YEAR,START_WEEK,END_YEAR,END_WEEK\n"
        "Gas,N,gas,10,60,0,0,0,0\n",
        "fuel_and_CO2_costs.csv": "YEAR,WEEK,gas,CO2\n" + weekly("10,0"),
        "fuel_CO2_contents.csv": "gas\n0.05\n",
        "hydro_stations.csv": "GENERATOR,HEAD_WATER,TAIL_WATER,NODE,CAPACITY,SPECIFIC_POWER,MAX_SPILL_FLOW\n"
        "Dam,Lake,SEA,N,100,1,NA\n",
        "reservoirs.csv": "RESERVOIR,INITIAL_STATE,CAPACITY\nLake,3.6,36\n",
        "inflows.csv": "YEAR,WEEK,Lake\n" + "".join(f"2001,{week},0\n" for week in range(1, 53)),
        "lost_load.csv": "NODE,SECTOR,SEGMENT,PROPORTION,BOUND,COST\nN,all,all,1,1,1000\n",
        "terminal_water_value.csv": "STORED_ENERGY,VALUE\n1,0\n",
    }


def cascade_files():
    """An aggregate system built from four plants. test_aggregate.py works it by hand."""
    flows = {2001: "100,130,200,20", 2002: "40,50,90,10", 2003: "220,260,400,50"}
    return {
        "run.csv": "Model,aggregate\nPolicy name,p\nSimulation name,s\nProblem start year,2025\nProblem start month,3\n"
        "Number of stages,4\nDiscount rate,1%\nMaximum iterations,200\nRandom seed,1\nSimulation sample size,20\n",
        "regions.csv": "REGION,KIND,INITIAL_SHARE,SPILL_COST\nR,region,0.3,0.01\nT,,0,\nH,hub\n",
        "hydro_plants.csv": "PLANT,REGION,DOWNSTREAM,PRODUCTIVITY,MIN_VOLUME,MAX_VOLUME,HEAD,MIN_HEAD,MED_HEAD,"
        "MAX_HEAD,MIN_AREA,MED_AREA,MAX_AREA,TURBINE_EXPONENT,START_YEAR,START_MONTH,FILLING_MONTHS\n"
        "A,R,B,0.01,100,600,90,80,100,110,10,20,30,2\nB,R,C,0.01,5,5,20\nC,R,NA,0.01,50,250,50,40,50,60,5,5,10,1\n"
        "N,R,C,0.01,60,160,30,,,,,,,,2025,2,2\n",
        "machines.csv": "PLANT,COUNT,POWER,NOMINAL_HEAD,START_YEAR,START_MONTH\n"
        "A,2,100,100\nB,1,50,20\nC,3,40,50\nN,1,10,30,2025,4\nN,1,10,30,2025,5\n",
        "plant_months.csv": "PLANT,EVAPORATION,MIN_OUTFLOW,DIVERSION,CORRECTIVE_RATE,PREVENTIVE_RATE\n"
        "A,100,10,2,0.1,0.5\nB,0,0,3,0,0\nC,200,20,4,0,0\n",
        "inflows.csv": "YEAR,MONTH,A,B,C,N\n"
        + "".join(f"{y},{m},{row}\n" for y, row in flows.items() for m in range(1, 13)),
        "demand.csv": "REGION,DEMAND,SMALL_HYDRO\nR,300,10\nT,80,0\n",
        "load_levels.csv": "LEVEL,DURATION,MULTIPLIER\nHigh,0.25,1.3\nLow,0.75,0.9\n",
        "thermal_plants.csv": "PLANT,REGION,MIN_OUTPUT,CAPACITY,COST,EFFICIENCY,CORRECTIVE_RATE,PREVENTIVE_RATE\n"
        "G,T,20,250,100,0.8,0.1,0.2\n",
        "curtailment.csv": "TIER,DEPTH,COST\nFirst,0.1,500\nRest,0.9,2000\n",
        "exchanges.csv": "FROM,TO,CAPACITY,COST\nT,H,60,1\nH,R,70,1\nR,T,30,1\n",
    }


class Folder:
    """A case on disk. Keyword arguments are run-file keys, with _ for a space."""

    def __init__(self, root, name, files=None):
        self.root, self.name, self.path = root, name, root / "Input" / name
        self.policy = root / "Output" / name / "p"
        self.results = self.policy / "s"
        for file, text in (files or {}).items():
            self.write(file, text)

    def write(self, file, text):
        (self.path / file).parent.mkdir(parents=True, exist_ok=True)
        (self.path / file).write_text(text, encoding="utf-8")

    def edit(self, file, old, new, count=1):
        text = (self.path / file).read_text(encoding="utf-8")
        assert old in text
        self.write(file, text.replace(old, new, count))

    def load(self, run_file="run.csv", **keys):
        return jade.load(self.name, root=self.root, run_file=run_file, overrides=keys)

    def train(self, **keys):
        return jade.train(self.load(**keys), threads=1)

    def bound(self, **keys):
        return self.train(**keys).lower_bound

    def simulate(self, **keys):
        return jade.simulate(self.load(**keys), threads=1)

    def run(self, **keys):
        self.train(**keys)
        return self.simulate(**keys)

    def words(self, command, *words, **keys):
        sets = [f"--set={key.replace('_', ' ')}={value}" for key, value in keys.items()]
        return [command, self.name, f"--root={self.root}", *map(str, words), *sets]

    def cli(self, command, *words, **keys):
        return CliRunner().invoke(main, self.words(command, *words, **keys), catch_exceptions=False)

    def json(self, command, *words, **keys):
        done = self.cli(command, "--json", *words, **keys)
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout)

    def spawn(self, command, *words, before="", launcher=(), **keys):
        """A real process. `before` is Python that runs in it first."""
        program = f"{before}\nfrom jade.cli import main\nmain()"
        return subprocess.Popen(
            [*launcher, sys.executable, "-c", program, *self.words(command, *words, **keys)],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": str(REPOSITORY)},
        )

    def cuts(self):
        return (self.policy / "cuts.json").read_bytes()

    def csv(self, name):
        return pd.read_csv(self.results / name, skipinitialspace=True)


def finish(process):
    """The exit code, standard output and standard error."""
    output, errors = process.communicate(timeout=300)
    assert "Traceback" not in errors, errors
    return process.returncode, output, errors


def fingerprint(case):
    """Everything that the results depend on."""
    problems = [
        [array.tolist() for array in (p.matrix.toarray(), p.rhs, p.cost, p.lower, p.upper, p.input_matrix.toarray())]
        for p in case.model.problems
    ]
    inflows = case.inflows.adjusted.tolist(), case.inflows.weather.factors.tolist()
    return problems, inflows, case.model.initial_state.tolist(), case.settings
