"""jade runfile."""

from pathlib import Path

import click

from jade.cli.invocation import ROOT, RUN_FILE, Invocation, command
from jade.errors import InputError, Problems


@command(
    click.argument("source"),
    click.option("--output", "-o", type=click.Path(path_type=Path, dir_okay=False), help="The file to write."),
    click.option("--force", is_flag=True, help="Replace that file if it exists."),
    ROOT,
    RUN_FILE,
)
def runfile(call: Invocation, source: str, output: Path | None, force: bool) -> None:
    """Turn a workbook into a run.csv, or make a workbook for a case.

    If SOURCE is an .xlsx or .xlsm file, run.csv is written beside it. If it is a case, runJADE.xlsx is written in its
    folder, filled from its run file, with its years and scenarios as the choices.
    """
    from jade.case.find import find_case, find_root, find_run_file
    from jade.case.workbook_choices import case_workbook
    from jade.files.publishing import replaced
    from jade.outputs.workbook import write_workbook
    from jade.settings.checks import check_settings
    from jade.settings.run_file import read_run_file, run_file_text

    root, problems = find_root(call.root), Problems()
    to_csv = source.lower().endswith((".xlsx", ".xlsm"))
    if to_csv:
        path = find_run_file(source, Path.cwd(), root)
        run = read_run_file(path, {}, problems)
        check_settings(run, run.settings("case"), problems)
        problems.raise_errors()
        target = output or path.with_name("run.csv")
    else:
        directory = find_case(source, root)
        values, choices = case_workbook(directory, root, call.run_file)
        target = output or directory / "runJADE.xlsx"
    if target.exists() and not force:
        raise InputError(f"{target} already exists. Give --force to replace it, or --output to write elsewhere.")
    with replaced(target) as partial:
        if to_csv:
            partial.write_text(run_file_text(run.values), encoding="utf-8")
        else:
            write_workbook(partial, values, choices)
    call.terminal.say(f"Wrote {target.resolve()}")
    call.terminal.result({"path": target.resolve()})
