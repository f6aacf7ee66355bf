"""Saving under the errors that Windows raises for a file that another program holds."""

import contextlib
import itertools
import os
import re
from pathlib import Path

import pytest

import jade
from jade.files import retrying
from jade.files.publishing import current, finish_commit, published

OLD = {"a.csv": "old", "cuts.json": "old", "gone.csv": "old", "Cuts/1.csv": "old", "Cuts/2.csv": "old"}
NEW = {"a.csv": "new", "b.csv": "new", "cuts.json": "new", "Cuts/1.csv": "new"}


class Killed(BaseException):
    pass


@contextlib.contextmanager
def failing(when, calls=("replace", "rename"), error=None):
    """`when` gets the call's paths."""

    def guarded(original):
        def call(*paths, **options):
            if when([Path(path) for path in paths if isinstance(path, str | Path)]):
                raise error or PermissionError(13, "Access is denied", str(paths[0]), None, str(paths[-1]))
            return original(*paths, **options)

        return call

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(retrying, "PAUSES_SECONDS", (0, 0))
        for name in calls:
            patch.setattr(os, name, guarded(getattr(os, name)))
        yield


def held(path):
    """A file that is open in Excel cannot be replaced, renamed or removed, and nor can its folder."""
    return failing(lambda paths: any(p == path or p == path.parent for p in paths), ("replace", "rename", "unlink"))


def calls_between(first, last):
    numbers = itertools.count()
    return lambda _: first <= next(numbers) < last


def save(target, files):
    with published(target, ["gone.csv"]) as folder:
        (folder / "Cuts").mkdir()
        for name, text in files.items():
            (folder / name).write_text(text)


def visible(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "/." not in f"/{path.relative_to(folder)}")
    return {path.relative_to(folder).as_posix(): path.read_bytes().decode("latin-1") for path in files}


def as_read(folder):
    return {name: path.read_text() for name in OLD | NEW if (path := current(folder, name)).exists()}


@pytest.mark.parametrize("step", range(5))
@pytest.mark.parametrize("failures", [2, 3, 1000])
def test_a_failed_rename_at_each_step(tmp_path, step, failures):
    save(tmp_path / "p", OLD)
    with failing(calls_between(step, step + failures)):
        if failures == 2:
            save(tmp_path / "p", NEW)
            assert visible(tmp_path / "p") == NEW
            return
        with pytest.raises(jade.StorageError, match="close it") as caught:
            save(tmp_path / "p", NEW)
    assert visible(tmp_path / "p") == as_read(tmp_path / "p") == OLD
    assert visible(Path(re.search("work is in (.*)\\.$", str(caught.value))[1])) == NEW


@pytest.mark.parametrize("is_blocked", [False, True])
def test_a_kill_at_each_step(tmp_path, is_blocked):
    every_call, ends = ("replace", "rename", "link", "unlink", "rmdir", "mkdir"), set()
    for step in range(90):
        target = tmp_path / str(step) / "p"
        save(target, OLD)
        with (
            held(target / "cuts.json") if is_blocked else contextlib.nullcontext(),
            failing(calls_between(step, 10**9), every_call, Killed()),
        ):
            try:
                save(target, NEW)
                ends.add("saved")
            except (Killed, jade.StorageError) as error:
                ends.add(type(error).__name__)
        found = as_read(target)
        assert found in (OLD, NEW)
        finish_commit(target)
        assert visible(target) == found
    assert ends == {"Killed", "BlockedError" if is_blocked else "saved"}


def test_a_policy_that_is_open_in_excel(small):
    small.train(Maximum_iterations=2)
    before = visible(small.policy)
    with held(small.policy / "water_values.csv"):
        done = small.cli("train")
    (kept,) = small.policy.parent.glob("p-unsaved-*")
    assert (done.exit_code, str(kept) in done.stderr, "water_values.csv" in done.stderr) == (4, True, True)
    after = visible(small.policy)
    assert [name for name in before if before[name] != after[name]] == ["checkpoint.npz"]
    assert small.simulate(Policy_name=kept.name).replications == 8


def test_a_simulation_that_is_open_in_excel(small):
    small.run()
    before = visible(small.results)
    with held(small.results / "SpillFlows/OHAU_SEA.csv"):
        assert small.cli("simulate", Simulation_sample_size=3).exit_code == 4
    (kept,) = small.policy.glob("s-unsaved-*")
    assert visible(small.results) == before and len((kept / "TotalCost.csv").read_text().split()) == 3


def test_a_checkpoint_that_is_held_neither_stops_training_nor_is_lost(small):
    small.train(Maximum_iterations=2)
    with held(small.policy / "checkpoint.npz"):
        done = small.cli("train", "--iterations=5", Checkpoint_seconds=0)
    assert (done.exit_code, "checkpoint-unsaved.npz" in done.stderr) == (0, True)
    assert "Resuming after iteration 5" in small.cli("train", "--resume").stderr
    assert not (small.policy / "checkpoint-unsaved.npz").exists()
