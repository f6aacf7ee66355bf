import pytest

from tests.support import fingerprint


def add_column(case, path, title, cell):
    lines = path.read_text().splitlines()
    header = next((n for n, line in enumerate(lines[:3]) if line == "YEAR,WEEK"), 0)
    width = max(line.count(",") for line in lines)
    cells = [""] * header + [title] + [cell] * len(lines)
    case.write(path.name, "".join(f"{a}{',' * (width - a.count(','))},{b}\n" for a, b in zip(lines, cells)))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["small", "modern", "cascade"])
@pytest.mark.parametrize(
    ("title", "cell"),
    [("Notes", ""), ("Source", "2024 survey"), ("Checked by", '"Pat, then\nSam"'), ("Notes", "up 5%")],
)
def test_every_file_may_have_a_column_of_notes(request, name, title, cell):
    case = request.getfixturevalue(name)
    before = case.load()
    for path in case.path.iterdir():
        if path.name != "run.csv":
            add_column(case, path, title, cell)
    after = case.load()
    assert fingerprint(after) == fingerprint(before)
    extra = [warning.partition(" ")[0] for warning in after.warnings if f'column "{title}" is ignored' in warning]
    assert sorted(extra) == sorted(before.contents) and len(after.warnings) == len(before.warnings) + len(extra)


def test_a_column_of_totals_is_ignored(small):
    add_column(small, small.path / "hours_per_block.csv", "Total", "168")
    assert small.load().warnings == ['hours_per_block.csv line 1: the extra column "Total" is ignored.']


@pytest.mark.parametrize(
    ("file", "title", "meant"),
    [
        ("hydro_arcs.csv", "LB_PENALITY", "LB_PENALTY"),
        ("reservoirs.csv", "Capacity (Mm3)", "CAPACITY"),
        ("transmission.csv", "RESISTENCE", "RESISTANCE"),
        ("station_outages.csv", "Peeker", "PEAKER"),
    ],
)
def test_a_misspelling_of_an_absent_column_is_an_error(small, file, title, meant):
    add_column(small, small.path / file, title, "1")
    done = small.cli("validate")
    assert (done.exit_code, f'Did you mean "{meant}"' in done.stderr) == (2, True)


def test_a_note_cannot_hide_a_value(small):
    small.write("reservoirs.csv", "RESERVOIR,INI_STATE,Notes,CAPACITY\nTaupo,30,up 5% on May,99\nOhau,12\n")
    assert "line 2: a % in a note hides the rest of the row" in small.cli("validate").stderr
