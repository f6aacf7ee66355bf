"""Sweeps: valid cuts, a smaller gap for the same work, and the same cuts however a run is broken up."""

import json
import signal
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jade
from jade.case.graph import policy_graph, training_tree
from jade.case.training_plan import training_plan
from jade.saved.checkpoint import read_checkpoint, write_checkpoint
from jade.sddp import schedule
from jade.sddp.schedule import Schedule
from tests.oracle import tree_optimum
from tests.support import Folder, small_files

LONG = {"Number_of_weeks": 9}
CYCLE = {"Number_of_weeks": 52, "Sample_start_year": 2004}


@pytest.fixture
def always(monkeypatch):
    """Sweeps on trees that are small enough for the oracle."""
    monkeypatch.setattr(schedule, "_FEWEST_PATHS", 0)


def progress_of(case):
    return read_checkpoint(case.policy / "checkpoint.npz").progress


@pytest.mark.parametrize(
    ("keys", "oracle"),
    [
        ({}, {}),
        ({"Forward_passes": 3}, {}),
        ({"Risk_lambda": 0.6, "Risk_beta": 0.3}, {"weight": 0.6, "tail": 0.3}),
    ],
)
def test_swept_cuts_reach_the_optimum_from_below(small, always, keys, oracle):
    optimum = tree_optimum(small.load(), **oracle)
    assert small.bound(Maximum_iterations=1000, **keys) == pytest.approx(optimum, rel=1e-7)
    assert progress_of(small).last_sweep
    rows = json.loads((small.policy / "convergence.json").read_text())
    assert len(rows) == 1000 and max(row["bound"] for row in rows) <= optimum * (1 + 1e-9)
    assert [len(node["single_cuts"]) for node in json.loads(small.cuts())][:2] == [
        1000 * keys.get("Forward_passes", 1)
    ] * 2


@pytest.mark.parametrize("model", ["markov", "autoregressive"])
def test_sweeps_and_passes_agree_on_every_inflow_model(small, always, model):
    keys = {"Inflow_model": model, "Maximum_iterations": 500, "Sample_start_year": 2003}
    assert small.bound(**keys) == pytest.approx(small.bound(Sweeps=False, **keys), rel=1e-6)


def test_the_aggregate_model(cascade, always):
    assert cascade.bound() == pytest.approx(cascade.bound(Sweeps=False), rel=1e-7)


@pytest.mark.slow
def test_the_same_work_gives_a_higher_bound(small):
    keys = {"Number_of_weeks": 40, "Maximum_iterations": 100}
    swept, classic = small.train(**keys), small.train(Sweeps=False, **keys)
    assert swept.policy_cost - swept.lower_bound < 0.7 * (classic.policy_cost - classic.lower_bound)
    assert swept.solves < 1.15 * classic.solves


def test_threads_change_nothing(small):
    small.train(**LONG)
    alone = small.cuts()
    jade.train(small.load(**LONG), threads=3)
    assert small.cuts() == alone


@pytest.mark.parametrize("limits", [(25, 60), (30, 60), (60, 100), (100, 120)])
def test_a_higher_limit_gives_the_unbroken_run(small, limits):
    for limit in limits:
        jade.train(small.load(Maximum_iterations=limit, **LONG), resume=True, threads=1)
    resumed = small.cuts()
    small.train(Maximum_iterations=limits[-1], **LONG)
    assert small.cuts() == resumed


def interrupted(case, at_work, resume=False):
    def progress(done, *_):
        if done >= at_work:
            signal.raise_signal(signal.SIGINT)

    return jade.train(case, threads=1, progress=progress, resume=resume)


@pytest.mark.parametrize(
    "keys",
    [
        LONG,
        LONG | {"Inflow_model": "markov", "Risk_lambda": 0.5, "Risk_beta": 0.4, "Forward_passes": 2},
        pytest.param(CYCLE | {"Steady_state": 0.7}, marks=pytest.mark.slow),
        pytest.param(CYCLE | {"Steady_state": 1}, marks=pytest.mark.slow),
    ],
)
def test_a_signal_within_a_sweep(small, keys):
    case = small.load(Maximum_iterations=100, **keys)
    stopped = interrupted(case, 86 if case.settings.cyclic else 70)
    assert progress_of(small).sweep and stopped.iterations == progress_of(small).round.sweep_start
    counts = {len(node["single_cuts"]) for node in json.loads(small.cuts())} - {0}
    assert counts == {stopped.iterations * case.settings.forward_passes} or keys.get("Steady_state") == 1
    jade.train(case, resume=True, threads=1)
    resumed = small.cuts()
    jade.train(case, threads=1)
    assert small.cuts() == resumed


def test_a_lower_limit_within_a_sweep(small):
    interrupted(small.load(Maximum_iterations=100, **LONG), 60)
    assert jade.train(small.load(Maximum_iterations=70, **LONG), resume=True).iterations == 70


def test_a_signal_while_a_round_is_made_again_keeps_the_policy(small):
    small.train(Maximum_iterations=90, **LONG)
    before = small.cuts()
    with pytest.raises(jade.JadeError, match="Earlier results are as they were"):
        interrupted(small.load(Maximum_iterations=100, **LONG), 35, resume=True)
    assert small.cuts() == before


def test_a_time_limit_fits_the_last_round(small):
    result = small.train(Maximum_iterations=10**6, Time_limit=0.5, **LONG)
    assert result.stop_reason == "time_limit" and progress_of(small).fork.round.is_fitted


def stopped_late_in_a_sweep(small, **keys):
    """A run from another's states, whose checkpoint says that its only sweep has so far taken 1,000 seconds."""
    small.train(Policy_name="q", Maximum_iterations=10, **LONG)
    keys |= LONG | {"Use_visited_states_from": "q"}
    with pytest.raises(jade.JadeError, match="Earlier results are as they were"):
        interrupted(small.load(Maximum_iterations=40, **keys), 20)
    start = read_checkpoint(small.policy / "checkpoint.npz")
    start.progress.sweep = replace(start.progress.sweep, seconds=1000.0)
    write_checkpoint(small.policy / "checkpoint.npz", start)
    return keys


def test_a_resume_keeps_the_sweep_that_its_time_limit_allowed(small):
    keys = stopped_late_in_a_sweep(small, Time_limit=1500)
    with pytest.raises(jade.JadeError, match="Earlier results are as they were"):
        interrupted(small.load(Maximum_iterations=60, **keys), 0, resume=True)
    progress = progress_of(small)
    assert progress.round.end == 40 and progress.work > 20 and progress.seconds > 1000


def test_the_time_of_a_round_that_is_made_again_still_counts(small):
    keys = stopped_late_in_a_sweep(small)
    assert jade.train(small.load(Maximum_iterations=60, **keys), resume=True, threads=1).seconds > 1000
    assert progress_of(small).round.end == 60


def test_a_run_can_stall_after_its_only_sweep(small):
    small.train(Maximum_iterations=10)
    found = small.train(Use_visited_states_from="p", Maximum_iterations=300, Stall_iterations=10, Stall_tolerance=1e-4)
    assert found.stop_reason == "bound_stalled" and found.iterations >= progress_of(small).last_sweep[1] + 10


def test_the_passes_after_a_sweep_are_no_stall(small):
    """Their bound hardly moves, while the next sweep still raises it."""
    keys = {"Number_of_weeks": 30, "Maximum_iterations": 100, "Stall_iterations": 3, "Stall_tolerance": 1e-5}
    assert small.train(**keys).stop_reason == "iteration_limit"


@pytest.fixture(scope="module")
def schedules(tmp_path_factory):
    folder, found = Folder(tmp_path_factory.mktemp("root"), "small", small_files()), []
    for keys in (LONG, CYCLE | {"Steady_state": 0.9}, CYCLE | {"Steady_state": 0.5, "Exploration_share": 0}):
        case = folder.load(**keys)
        tree = training_tree(case, 1)
        found.append(Schedule(policy_graph(case, tree, {}), training_plan(case, tree, 1)))
    return found


@settings(max_examples=60)
@given(st.integers(100, 40_000))
def test_any_limit_is_met_exactly_and_a_finite_run_ends_on_a_wide_sweep(schedules, limit):
    for kind, own in enumerate(schedules):
        rounds = [own.round_from(0, limit)]
        while rounds[-1].end < limit:
            rounds.append(own.round_from(rounds[-1].end, limit))
        marks = np.ravel([(one.sweep_start, one.sweep_end, one.end) for one in rounds])
        assert marks[-1] == limit and (np.diff(marks) >= 0).all()
        assert kind or rounds[-1].swept >= min(0.35 * limit, 4000)
