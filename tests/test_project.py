"""What is generated is up to date, and imports point one way."""

import re

import openpyxl

from jade.outputs.workbook import STARTING_VALUES, write_workbook
from scripts.make_example import write_examples
from scripts.make_reference import pages
from tests.support import REPOSITORY

# A folder may import only from those before it.
LAYERS = [
    "tables",
    "settings",
    "inputs",
    "seam",
    "inflows",
    "models",
    "native",
    "lp",
    "sddp",
    "simulation",
    "outputs",
    "runs",
    "cli",
]
ENGINE = {"seam", "native", "lp", "sddp"}


def test_imports_point_one_way():
    for index, layer in enumerate(LAYERS):
        for path in (REPOSITORY / "jade" / layer).rglob("*.py"):
            text = path.read_text(encoding="utf-8")
            used = set(re.findall(r"from jade\.(\w+)", text)) & set(LAYERS)
            assert used <= set(LAYERS[: index + 1]) and (layer not in ENGINE or used <= ENGINE), path
            assert layer == "lp" or not re.search("import (gurobipy|highspy)", text), path


def test_reference_pages_are_current():
    assert all(path.read_text(encoding="utf-8") == text for path, text in pages().items())


def test_the_workbook_is_current(tmp_path):
    write_workbook(tmp_path / "new.xlsx", STARTING_VALUES, {})
    new, kept = (
        list(openpyxl.load_workbook(path)["Run"].values)
        for path in (tmp_path / "new.xlsx", REPOSITORY / "runJADE.xlsx")
    )
    assert new == kept


def test_the_examples_come_from_their_script(tmp_path):
    write_examples(tmp_path)
    for path in tmp_path.rglob("*.csv"):
        assert path.read_text() == (REPOSITORY / "Input" / path.relative_to(tmp_path)).read_text(), path.name
