"""Values that are allowed, but are probably slips."""

import re

import pytest

EDITS = [
    ("reservoirs.csv", "30.5", "30500", "reservoirs.csv line 2, INI_STATE: 30500 is far outside the limits of -20 to"),
    ("reservoirs.csv", "30.5", "-900", "line 2, INI_STATE: -900 is far outside"),
    ("fuel_storages.csv", "100.5", "100500", "line 2, INITIAL: 100500 is far outside the limits of 0 to 300 TJ"),
    ("hours_per_block.csv", "2,67.5,100.5", "2,6,18", "hours_per_block.csv line 3: the week has 24 hours, far from 168"),
    ("demand.csv", "1201.5", "120150", "demand.csv line 2, PEAK: 120150 is far above"),
    ("transmission.csv", "S,N,100,40,0.02,100,0.06", "", "demand.csv line 3, NODE: S has demand of up to 60.25 MW, but no line"),
]  # fmt: skip


@pytest.mark.parametrize(("file", "old", "new", "message"), EDITS)
def test_warning(small, file, old, new, message):
    (small.path / "line_outages.csv").unlink()
    assert small.json("validate")["warnings"] == []
    small.edit(file, old, new)
    assert any(message in warning for warning in small.json("validate")["warnings"])


@pytest.mark.parametrize(
    ("flows", "message"),
    [("50,-900,5", "inflows.csv line 5, Ohau: the negative inflow of -900"), ("50,9,-5", None), ("5e6,9,5", "5e6")],
)
def test_inflows(small, flows, message):
    """What the weir loses, Taupo's inflow makes up."""
    text = (small.path / "inflows.csv").read_text()
    small.write("inflows.csv", re.sub("\n2001,2,.*", f"\n2001,2,{flows}", text))
    assert [message in warning for warning in small.json("validate")["warnings"]] == [True] * bool(message)


def test_a_week_of_no_hours_is_refused(small):
    small.edit("hours_per_block.csv", "2,67.5,100.5", "2,0,0")
    done = small.cli("run")
    assert (done.exit_code, "hours_per_block.csv line 3: the week has 0 hours" in done.stderr) == (2, True)
