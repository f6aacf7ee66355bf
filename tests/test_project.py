"""What is generated is up to date, and imports point one way."""

import re

import openpyxl

from jade.outputs.workbook import STARTING_VALUES, write_workbook
from scripts.generators.example import write_examples
from scripts.generators.reference import pages
from tests.support import REPOSITORY

# A folder may import only from those before it.
LAYERS = [
    "tables", "settings", "inputs", "problem", "inflows", "models", "native", "lp", "sddp", "simulation", "files",
    "saved", "case", "market", "scenarios", "outputs", "jobs", "api", "cli",
]  # fmt: skip
ENGINE = {"problem", "native", "lp", "sddp"}


def test_every_folder_is_a_layer_and_is_in_the_docs():
    folders = [layer for layer in LAYERS if layer != "api"]
    assert {path.parent.name for path in REPOSITORY.glob("jade/*/__init__.py")} == set(folders)
    page = (REPOSITORY / "docs/architecture.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `(\w+)/`", page, re.M) == folders


def test_tests_mirror_the_source():
    for path in REPOSITORY.glob("tests/*/**/test_*.py"):
        source = REPOSITORY / "jade" / path.parent.relative_to(REPOSITORY / "tests") / path.stem.removeprefix("test_")
        assert source.is_dir() or source.with_suffix(".py").exists(), path


def test_imports_point_one_way():
    for index, layer in enumerate(LAYERS):
        for path in (REPOSITORY / "jade" / layer).rglob("*.py"):
            text = path.read_text(encoding="utf-8")
            used = set(re.findall(r"(?:from|import) jade(?:\.| import )(\w+)", text)) & set(LAYERS)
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
