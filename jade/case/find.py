"""Finds the root, the case and the run file that the user named."""

import os
from pathlib import Path

from jade.errors import InputError, listing, suggest
from jade.inputs.directory import dated_folders, find_entry


def find_root(root: str | os.PathLike[str] | None) -> Path:
    return Path(root or os.environ.get("JADE_DIR") or ".").resolve()


def find_case(case: str | os.PathLike[str], root: Path) -> Path:
    inputs = find_entry(root, "Input") or root / "Input"
    is_name = len(Path(case).parts) == 1 and str(case) != ".."
    named = find_entry(inputs, str(case)) if is_name else None
    for directory in (named, Path(case), root / case):
        if directory and directory.is_dir():
            return Path(os.path.abspath(directory))  # noqa: PTH100 - a linked case keeps its own name.
    cases = sorted(entry.name for entry in inputs.iterdir() if entry.is_dir()) if inputs.is_dir() else []
    mend = f"The cases there are {listing(cases)}." if cases else "Give --root, or make a root with jade init."
    raise InputError(f'There is no case "{case}" in {inputs}. {suggest(str(case), cases, mend)}')


def find_run_file(name: str | os.PathLike[str], directory: Path, root: Path) -> Path:
    given = Path(name)
    dated = dated_folders(directory)
    folders = [directory, *(dated if len(dated) == 1 else [])]
    # The default is never taken from outside the case.
    for folder in folders if str(name) == "run.csv" else [*folders, root, Path.cwd()]:
        path = find_entry(folder / given.parent, given.name)
        if path and path.is_file():
            return path
    others = sorted(path.name for path in directory.glob("[rR][uU][nN]*"))
    raise InputError(f'There is no run file "{name}" in {directory}. {suggest(given.name, others, "Add it.")}')
