import gc
import weakref

import gurobipy
import pytest

from jade.lp import gurobi


@pytest.fixture
def one_session_licence(monkeypatch):
    gc.collect()
    live, start = weakref.WeakSet(), gurobipy.Env

    def limited(**options):
        if live:
            raise gurobipy.GurobiError(10009, "Too many sessions")
        live.add(environment := start(**options))
        return environment

    monkeypatch.setattr(gurobi, "_sessions", weakref.WeakValueDictionary())
    monkeypatch.setattr(gurobipy, "Env", limited)


def test_a_licence_for_one_session(small, one_session_licence):
    words, keys = ["--solver=gurobi", "--no-accelerator"], {"Inflow_samples": 40, "Maximum_iterations": 5}
    alone = small.cli("run", "--threads=1", *words, **keys)
    cuts = small.cuts()
    assert (alone.exit_code, "HiGHS takes" in alone.stderr, "take turns" in alone.stderr) == (0, False, False)
    assert "take turns" not in small.cli("assess", "--threads=2", "--paths=9", words[0], **keys).stderr
    for command in (["run"], ["assess", "--paths=9"]):
        gc.collect()
        done = small.cli(*command, "--threads=2", *words, **keys)
        assert (done.exit_code, "HiGHS takes" in done.stderr, "take turns" in done.stderr) == (0, False, True)
    assert small.cuts() == cuts
