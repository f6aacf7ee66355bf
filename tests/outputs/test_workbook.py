import subprocess

import openpyxl
import pytest
from click.testing import CliRunner

from jade.cli import main
from jade.settings.keys import KEYS


def entries(sheet):
    return {label.value: entry for label, entry, *_ in sheet.iter_rows()}


@pytest.mark.slow
def test_a_workbook_saved_by_libreoffice_trains_the_same_policy(small, tool, tmp_path):
    path = small.path / "runJADE.xlsx"
    assert CliRunner().invoke(main, ["runfile", "small", f"--root={small.root}"]).exit_code == 0
    book = openpyxl.load_workbook(path)
    edits = {
        "Risk lambda": 0.25,
        "Risk beta": 0.5,
        "Sample years": "2002-2005",
        "Inflow model": "markov",
        "Weekly discounting": "FALSE",
    }
    for label, value in edits.items():
        entries(book["Run"])[label].value = value
    book.save(path)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = [
        tool("soffice", "libreoffice"),
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        small.root,
        path,
    ]
    subprocess.run(convert, check=True, capture_output=True)
    path.unlink()

    small.train(**edits)
    expected = small.cuts()
    small.json("train", "--run-file=runJADE.xlsx")
    assert small.cuts() == expected
    words = ["runfile", str(small.root / "runJADE.xlsx"), f"--output={small.path / 'run.csv'}"]
    assert "already exists" in CliRunner().invoke(main, words).stderr
    assert CliRunner().invoke(main, [*words, "--force"]).exit_code == 0
    small.train()
    assert small.cuts() == expected


def test_a_cases_workbook_offers_its_years_and_scenarios(small):
    small.write("dry/reservoirs.csv", "")
    small.edit("run.csv", "name,s", "name,=1+1")
    CliRunner().invoke(main, ["runfile", "small", f"--root={small.root}"])
    book = openpyxl.load_workbook(small.path / "runJADE.xlsx")
    cells = entries(book["Run"])

    def check(label):
        return next(v for v in book["Run"].data_validations.dataValidation if cells[label].coordinate in v.sqref)

    def choices(label):
        return [cell.value for (cell,) in book["Lists"][check(label).formula1.split("!")[1].replace("$", "")]]

    assert {key.label for key in KEYS.values()} <= set(cells)
    assert choices("Sample start year") == list(range(2001, 2007))
    assert (choices("Problem start year"), choices("Scenario")) == ([2025, 2026], ["dry"])
    assert (check("Problem start week").formula1, check("Problem start week").formula2) == ("1", "52")
    assert cells["Simulation name"].data_type == "s"
