"""The values and the choices for a case's workbook. The case need not have a run file yet."""

from pathlib import Path
from typing import Any

from jade.case.find import find_run_file
from jade.errors import Problems
from jade.inputs.directory import DataDirectory, dated_folders, find_entry
from jade.inputs.record import read_record
from jade.models.registry import DATED_LAYOUTS
from jade.settings.run_file import RunFile, read_run_file


def case_workbook(directory: Path, root: Path, run_file: str) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    problems, run = Problems(), RunFile(run_file)
    if run_file != "run.csv" or find_entry(directory, run_file):
        run = read_run_file(find_run_file(run_file, directory, root), {}, problems)
    settings = run.settings(directory.name)
    newest = [folder.name for folder in dated_folders(directory)[-1:]]
    files = DataDirectory(directory, settings.scenario or "".join(newest), problems)
    demand, inflows = (files.table(layout) for layout in DATED_LAYOUTS[settings.model])
    record = read_record(inflows, settings.calendar)
    problems.raise_errors()
    assert record
    start_years = sorted({int(row.text("YEAR")) for row in demand.rows if row.text("YEAR").isdecimal()})
    base = find_entry(directory, "data_files") or directory
    choices: dict[str, list[Any]] = {
        "start_year": start_years,
        "scenario": sorted(entry.name for entry in base.iterdir() if entry.is_dir() and entry.name != "EOH"),
    }
    for key in ("sample_start_year", "sample_end_year", "simulation_start_year", "simulation_end_year"):
        choices[key] = record.whole_years
    return {"start_year": next(iter(start_years), None)} | run.values, choices
