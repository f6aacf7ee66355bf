"""Each fault is named with its file, line, column, cause and mend."""

import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jade import limits
from tests.support import REPOSITORY

# File, old text, new text, and what the message must hold.
EDITS = [
    ("hydro_stations.csv", "SEA,N,", "SEA,N1,", 'line 4, POWER_SYSTEM_NODE: "N1" is not a node in demand.csv (N, S). Did you mean "N"?'),
    ("thermal_stations.csv", "N,coal", "N,cole", 'line 2, FUEL: "COLE" is not a fuel in thermal_fuel_costs.csv (COAL, GAS). Did'),
    ("station_outages.csv", "Top", "Tpo", 'line 1, Tpo: "TPO" is not a thermal, hydro or fixed station'),
    ("line_outages.csv", "S_TO_N", "S_TO_X", 'line 2, LINE: "S_TO_X" is not a line in transmission.csv'),
    ("line_outages.csv", "peak", "peek", 'line 2, LOADBLOCK: "PEEK" is not a load block in demand.csv (PEAK, NIGHT). Did you mean "PEAK"?'),
    ("hours_per_block.csv", "NIGHT", "NITE", "there is no column for NIGHT"),
    ("run.csv", "Number of weeks", "Number of weaks", 'line 4, Number of weaks: this is not a run-file key. Did you mean "Number of weeks"?'),
    ("hydro_stations.csv", "OM_COST", "OM_CSOT", 'line 1, OM_CSOT: this is not a column of the file. Did you mean "OM_COST"?'),
    ("reservoirs.csv", "Ohau,12", "Ohau,12\nOHAU,3", 'line 4, RESERVOIR: "OHAU" is a duplicate of line 3. Remove'),
    ("demand.csv", "S,2025,2,", "S,2025,1,", "line 5, WEEK: S 2025 week 1 is a duplicate of line 3"),
    ("run.csv", "Random seed,7", "Random seed,7\nrandom seed,8", "line 8, random seed: the key is a duplicate of line 7"),
    ("hours_per_block.csv", "2025,2,67.5,100.5\n", "", "the row for 2025 week 2 is missing. Add it"),
    ("inflows.csv", "\n2003,7,", "\n%2003,7,", "the row for 2003 week 7 is missing"),
    ("demand.csv", "1201.5", "#REF!", 'line 2, PEAK: "#REF!" is a spreadsheet error, not a number. Mend'),
    ("demand.csv", "1201.5", "", "line 2, PEAK: the cell is empty"),
    ("reservoirs.csv", "30.5", "NaN", 'line 2, INI_STATE: "NaN" is not a number'),
    ("reservoirs.csv", "30.5", "1,030.5", "line 2: a value stands under no column header"),
    ("reservoirs.csv", "RESERVOIR,INI_STATE\nTaupo,30.5\nOhau,12", "RESERVOIR\tINI_STATE\nTaupo\t30,500\nOhau\t12", '"30,500" is ambiguous'),
    ("station_outages.csv", "20.5", "61", "line 4, Coal: the outage of 61 MW in 2025 week 3 is above COAL's capacity of 60 MW"),
    ("line_outages.csv", "35.5", "101", "line 2, REDUCTION: the outage of 101 MW"),
    ("line_outages.csv", "all,2,", "all,4-Oct,", "a spreadsheet turned into a date"),
    ("hydro_arcs.csv", "Mouth,SEA", "Mouht,SEA", 'hydro_stations.csv line 3, TAIL_WATER_TO: the junction "MOUTH" has no way out. Did you mean "MOUHT"?'),
    ("hydro_arcs.csv", "Taupo,Weir", "Mouth,Taupo", "line 3, DEST: the river loops"),
    ("inflows.csv", ",Ohau,", ",Other,", 'the reservoir "OHAU" has no inflow column'),
    ("run.csv", "Random seed,7", "Sample end year,2010", "line 7, Sample end year: 2010 is outside the record in inflows.csv (2001 to 2006)"),
    ("run.csv", "Random seed,7", "Simulation type,Historical\nSimulation start year,1990", "1990 is outside the record"),
    ("run.csv", "Random seed,7", "Sample years,2001;1990", "1990 is outside the record"),
    ("run.csv", "Random seed,7", "First week known,TRUE", "2025 week 1 is outside the record"),
    ("terminal_water_value.csv", "35,90", "35,200", "line 3, VALUE: 200 is above the 180.5 at less storage, so the terminal cost is not convex"),
    ("transmission.csv", "0.06", "0.01", "line 2, LOSS_FRACTION_2: the loss curve is not convex"),
    ("reservoir_limits.csv", "-20,9000", "-20,-1", "line 2, Taupo MIN_1_PENALTY: the penalties are not convex"),
    ("run.csv", "Random seed,7", "Steady state,0.9", "line 4, Number of weeks: a Steady state needs 52 stages, not 3"),
    ("run.csv", "Random seed,7", "Write EOH cuts file,TRUE", "only a Steady state gives end-of-horizon cuts"),
    ("run.csv", "Random seed,7", "Loss model,resistive", "its columns give piecewise losses, but Loss model is resistive"),
    ("run.csv", "Random seed,7", "Gap tolerance,1%\nRisk lambda,0.5\nRisk beta,0.5", "under risk aversion"),
    ("run.csv", "weeks,3", "weeks,1000000", "above the limit of 5,200"),
    ("run.csv", "size,8", "size,1e9", "above the limit of 1,000,000"),
    ("run.csv", "name,p", "name,../../x", 'line 1, Policy name: "../../x" cannot be the name'),
    ("run.csv", "name,s", "name,..\\x", "cannot be the name"),
    ("run.csv", "name,s", "name,data_files", "the policy's own files use that name"),
    ("run.csv", "Random seed,7", "Scenario,/etc", "cannot be the name"),
    ("run.csv", "Random seed,7", "Use saved cuts from,../x", "leads out of its folder"),
    ("demand_response.csv", "power,absolute", "energy,absolute", "MILL has no power tranche"),
]  # fmt: skip


@pytest.mark.parametrize(("file", "old", "new", "message"), EDITS, ids=range(len(EDITS)))
def test_message(small, file, old, new, message):
    small.edit(file, old, new)
    for command in ("validate", "train"):
        done = small.cli(command)
        assert done.exit_code == 2
        assert message in done.stderr
    assert not (small.root / "Output").exists()


MODERN_EDITS = [
    ("wind_stations.csv", "0,Gusty", "0,Gusti", 'line 2, PROFILE: "GUSTI" is not a profile in capacity_factors.csv (GUSTY, SUN). Did you mean "GUSTY"?'),
    ("capacity_factors.csv", "0.6,0", "1.6,0", "capacity_factors.csv line 2, PEAK: 1.6 is above the limit of 1"),
    ("capacity_factors.csv", "Gusty,2004,2,", "%", "the row for GUSTY in 2004 week 2 is missing"),
    ("capacity_factors.csv", "Gusty,2004,9,", "Gusty,all,9,", 'GUSTY has rows both for "all" and for single years'),
    ("solar_stations.csv", "Panels", "Ridge", 'solar_stations.csv line 2, GENERATOR: "RIDGE" is a duplicate of wind_stations.csv line 2'),
    ("batteries.csv", "0.8", "80", "line 2, EFFICIENCY: 80 is above the limit of 1"),
    ("pumps.csv", "2.5", "1.5", "pumps.csv line 2, SPECIFIC_POWER: the loop makes energy: a cumec takes 1.5 MW to pump, and gives 2 MW"),
    ("pumps.csv", "Weir,Tarn", "Wier,Tarn", 'line 2, FROM: "WIER" is not a reservoir, a junction or SEA'),
    ("fuel_contracts.csv", "10.5,30", "40,30", "fuel_contracts.csv line 2, MIN: 40 is above MAX, 30"),
    ("constraint_terms.csv", "Cell", "Sell", 'line 3, NAME: "SELL" is not a station, farm, battery or pump'),
    ("constraint_terms.csv", "Level,", "Lvl,", "constraints.csv line 3, CONSTRAINT: LEVEL has no terms"),
    ("constraints.csv", "week,lower", "block,lower", "line 4, QUANTITY: storage has no value by block"),
]  # fmt: skip


@pytest.mark.parametrize(("file", "old", "new", "message"), MODERN_EDITS, ids=range(len(MODERN_EDITS)))
def test_message_of_a_newer_component(modern, file, old, new, message):
    modern.edit(file, old, new)
    done = modern.cli("validate")
    assert (done.exit_code, message in done.stderr) == (2, True)


def test_an_infeasible_week_names_the_users_constraint(modern):
    modern.edit("constraints.csv", "45,30000", "119,NA")
    done = modern.cli("train")
    assert (done.exit_code, "your constraint LEVEL: at least 119" in done.stderr) == (3, True)


def test_an_unused_file_that_looks_important_has_its_own_warning(small):
    for name in ("investment_limits.csv", "wind_representation.csv", "bateries.csv", "thermal_fuel_storage.csv"):
        small.write(name, "")
    *own, rest = small.load().warnings
    assert len(own) == 3 and all("would change the answer" in warning for warning in own)
    assert 'Did you mean "batteries.csv"' in own[0] and rest == "These files are unused: thermal_fuel_storage.csv."


def test_all_problems_come_in_one_go(small):
    chosen = [EDITS[index] for index in (0, 1, 3, 11, 13, 28, 24)]
    for file, old, new, _ in chosen:
        small.edit(file, old, new)
    errors = small.cli("validate").stderr
    assert "7 problems" in errors
    assert all(message in errors for *_, message in chosen)


@pytest.mark.slow
@pytest.mark.parametrize(
    "content", [b"", b"\x00\x01\xff" * 99, b"PK\x03\x04 not a workbook", b"what,is\nthis,1\n", None]
)
def test_a_missing_empty_or_foreign_file_is_named(small, content):
    for path in sorted(small.path.iterdir()):
        optional = path.name in ("decision_rules.csv", "fixed_stations.csv", "demand_response.csv", "hydro_arcs.csv")
        if content is None and (optional or "outages" in path.name):
            continue
        original = path.read_bytes()
        path.unlink() if content is None else path.write_bytes(content)
        done = small.cli("validate")
        assert (done.exit_code, path.name in done.stderr) == (2, True), path.name
        path.write_bytes(original)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["small", "modern", "cascade"])
@settings(max_examples=200)
@given(data=st.data())
def test_no_damage_to_a_file_gives_a_traceback(small, modern, cascade, name, data):
    case = {"small": small, "modern": modern, "cascade": cascade}[name]
    path = data.draw(st.sampled_from(sorted(case.path.iterdir())))
    original = path.read_text()
    rows = [line.split(",") for line in original.splitlines()]
    at = data.draw(st.integers(0, min(len(rows) - 1, 5)))
    column = data.draw(st.integers(0, len(rows[at]) - 1))
    # No value at all drops the cell.
    value = data.draw(st.lists(st.sampled_from(["", "x", "-1", "0", "2.5", "1e308", "NaN", "all"]), max_size=1))
    for row in rows[at : data.draw(st.sampled_from([at + 1, None]))]:
        row[column : column + 1] = value
    path.write_text("\n".join(map(",".join, rows[: data.draw(st.sampled_from([None, None, at]))])))
    try:
        model = data.draw(st.sampled_from(["independent", "markov", "autoregressive"]))
        assert case.cli("validate", Inflow_model=model).exit_code in (0, 2)
    finally:
        path.write_text(original)


def test_limits_on_size_and_states(small, monkeypatch):
    monkeypatch.setattr(limits, "STATES", 2)
    assert "3 states is over the limit of 2" in small.cli("validate").stderr
    with (small.path / "inflows.csv").open("ab") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert "over the limit of 200 MB" in small.cli("validate").stderr


def test_warnings_do_not_stop_a_run(small):
    small.edit("demand_response.csv", "proportional,1,", "proportional,0.5,")
    small.write("index.csv", "")
    done = small.cli("validate")
    assert done.exit_code == 0
    assert "cannot shed all its demand" in done.stderr
    assert "unused: index.csv" in done.stderr
    assert "2, holding up to" in done.stdout


@pytest.mark.parametrize("words", [[], ["--no-accelerator", "--solver=highs"]])
def test_an_infeasible_week_is_explained(small, words):
    small.edit("decision_rules.csv", "upper,90.5,8000,2-3", "lower,0,99000,2")
    done = small.cli("train", *words, Sample_years=2004)
    assert done.exit_code == 3
    for part in (
        "2025 week 2",
        "inflow year 2004",
        "decision rule on the generation flow of SOLO",
        "release through SOLO",
    ):
        assert part in done.stderr
    assert "decision_rule" in (small.policy / "logs/infeasible_2025_week_2.lp").read_text()


@pytest.mark.parametrize("command", ["--help", "validate"])
def test_checking_imports_no_solver(small, command):
    program = (
        "import sys; from jade.cli import main; main(sys.argv[1:], standalone_mode=False);"
        "assert not {'numba', 'gurobipy', 'highspy'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program, *small.words(command)], cwd=REPOSITORY).returncode == 0
