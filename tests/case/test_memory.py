import pytest

import jade
from jade.case import memory
from jade.sddp.trainer import Trainer


def test_too_many_solves_at_once_are_refused(small):
    done = small.cli("validate", Inflow_samples=10_000, Forward_passes=1024)
    assert (done.exit_code, "in memory at once" in done.stderr) == (2, True)


def test_arrays_larger_than_the_machine_are_refused(small, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**9)
    done = small.cli("validate", Inflow_samples=10_000, Forward_passes=100, Number_of_weeks=52)
    assert (done.exit_code, "Forward passes: these settings need at least 6.3 GB" in done.stderr) == (2, True)


def test_running_out_is_explained(small, monkeypatch):
    monkeypatch.setattr(Trainer, "iterate", lambda _: bytearray(2**60))
    assert "needs more memory" in small.cli("train").stderr
    with pytest.raises(jade.InputError):
        small.train()
