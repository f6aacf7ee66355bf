"""What was released keeps working. Each folder in released/ holds what that release wrote, on a synthetic case."""

import dataclasses
import inspect
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import jade
from jade.cli import main
from jade.settings.keys import KEYS
from tests.oracle import tree_optimum
from tests.support import Folder, modern_files, small_files

RELEASES = sorted(Path(__file__).with_name("released").iterdir())
POLICIES = [(release, name) for release in RELEASES for name in json.loads((release / "expected.json").read_text())]


def fields(data, prefix=""):
    """Names in JSON, with those of the records in its lists."""
    names = [prefix + name for name in data]
    for name, value in data.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            names += fields(value[0], f"{prefix}{name}.")
    return names


def interface(root):
    """Everything that a program may rely on, as lists of names."""
    # The lake that 1.0.0's case lacks comes last, so that the others' columns keep their places.
    added = {name: text.replace("Tarn", "Upper") for name, text in modern_files().items()}
    case = Folder(root, "small", small_files() | added)
    found = {
        f"jade {name}": [o for p in command.params for o in p.opts if o.startswith("-")]
        for name, command in main.commands.items()
    }
    found["keys"] = [label for key in KEYS.values() for label in (key.label, *key.aliases)]
    found["api"] = list(jade.__all__)
    for name in (name for name in jade.__all__ if inspect.isfunction(getattr(jade, name))):
        found[f"jade.{name}"] = list(inspect.signature(getattr(jade, name)).parameters)
    for command in (
        "validate",
        "train",
        "simulate",
        "batch",
        "run",
        "water-values",
        "report",
        "compare",
        "assess",
        "runfile",
        "risk-curves",
    ):
        found[f"{command} --json"] = fields(case.json(command))
    loaded = case.load(Policy_name="api", Maximum_iterations=2)
    for job in (jade.train, jade.simulate, jade.water_values):
        found[f"jade.{job.__name__}()"] = [field.name for field in dataclasses.fields(job(loaded))]
    hours = (f"2023-01-{1 + at // 24:02} {at % 24:02}:00,{1 + at % 24}\n" for at in range(3 * 168))
    case.write("profiles.csv", "TIME,N\n" + "".join(hours))
    case.simulate(Simulation_name="h", Simulation_resolution="hourly", Replications=1, Write_large_CSV_files=False)
    files = [path for path in case.policy.rglob("*.*") if not {"logs", "data_files"} & set(path.parts)]
    found["files"] = [path.relative_to(case.policy).as_posix() for path in files]
    for name, path in zip(found["files"], files):
        if path.suffix == ".json":
            data = json.loads(path.read_text(encoding="utf-8"))
            found[name] = fields(data[0] if isinstance(data, list) else data) if "context" not in name else []
        elif path.suffix == ".parquet":
            found[name] = list(pd.read_parquet(path).columns)
        elif path.suffix == ".csv" and "Cuts" not in name and path.stem not in ("TotalCost", "run"):
            found[name] = [f"{at} {title}" for at, title in enumerate(pd.read_csv(path).columns)]
    found["tidy types"] = list(set(case.csv("tidy_results.csv").type))
    found["average cost --json"] = fields(case.json("train", "--iterations=1", Steady_state=1, Number_of_weeks=52))
    return {name: " | ".join(sorted(names)) for name, names in sorted(found.items()) if names}


@pytest.mark.slow
def test_every_released_name_is_still_there(tmp_path):
    now = interface(tmp_path)
    for release in RELEASES:
        for kind, names in json.loads((release / "interface.json").read_text()).items():
            assert set(names.split(" | ")) <= set(now[kind].split(" | ")), (release.name, kind)


def restored(release, root):
    shutil.copytree(release, root, dirs_exist_ok=True)
    return Folder(root, "small"), json.loads((release / "expected.json").read_text())


@pytest.mark.parametrize(("release", "name"), POLICIES, ids=lambda value: getattr(value, "name", value))
def test_a_stored_policy_opens_simulates_and_trains_on(tmp_path, release, name):
    case, expected = restored(release, tmp_path)
    known, keys = expected[name], expected[name]["keys"]
    done = case.cli("simulate", "--json", **keys)
    assert "This run differs" not in done.stderr
    assert json.loads(done.stdout)["mean_cost"] == pytest.approx(known["mean_cost"], rel=1e-6)
    assert case.json("water-values", **keys)["water_values"] == pytest.approx(known["water_values"])

    warm = case.train(**keys | {"Use_saved_cuts_from": f"small/{name}", "Policy_name": "warm", "Maximum_iterations": 0})
    assert warm.bound_is_valid and warm.lower_bound == pytest.approx(known["lower_bound"], rel=1e-6)
    before = json.loads((case.policy.with_name(name) / "cuts.json").read_text())[0]["single_cuts"]
    resumed = jade.train(case.load(**keys | {"Maximum_iterations": 6}), resume=True, threads=1)
    after = json.loads((resumed.policy_dir / "cuts.json").read_text())[0]["single_cuts"]
    assert len(after) == 6 and [cut["coefficients"] for cut in after[:3]] == [cut["coefficients"] for cut in before]
    assert resumed.lower_bound >= known["lower_bound"] * (1 - 1e-9)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_stored_results_end_of_horizon_cuts_and_checkpoints(tmp_path, release):
    case, expected = restored(release, tmp_path)
    finite = case.load(Policy_name="finite", Maximum_iterations=800)
    assert jade.results(finite).table("stages").present_cost.sum() / 8 == pytest.approx(expected["finite"]["mean_cost"])
    assert "at the start of 2025 week 1" in Path(case.json("report", Policy_name="finite")["report"]).read_text("utf-8")
    assert jade.train(finite, resume=True).lower_bound == pytest.approx(tree_optimum(finite), rel=1e-7)
    weekly = expected["weekly"]
    classic = case.bound(**weekly["keys"] | {"Policy_name": "again", "Exploration_share": 0})
    assert classic == pytest.approx(weekly["lower_bound"], rel=1e-6)


def test_a_checkpoint_from_the_middle_of_training_goes_on(tmp_path):
    """The run was killed, with cuts that were waiting to close the cycle."""
    case = restored(RELEASES[1], tmp_path)[0]
    killed = json.loads((tmp_path / "killed.json").read_text())
    resumed = jade.train(case.load(**killed["keys"]), resume=True, threads=1)
    cuts = json.loads((resumed.policy_dir / "cuts.json").read_text())
    assert resumed.iterations == len(cuts[0]["single_cuts"]) == 5
    # The second update of the last stage takes in the cut that was waiting.
    assert len(cuts[-1]["single_cuts"]) == 4
    assert [cut["coefficients"] for cut in cuts[0]["single_cuts"][:3]] == killed["first_coefficients"]
