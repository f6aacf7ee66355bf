"""Loading and checking a case. Nothing here needs a solver."""

import hashlib
import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from jade import limits
from jade.arrays import Doubles, Ints
from jade.errors import InputError, Place, Problems, explaining_lack_of_memory, listing, storage_error, suggest
from jade.inflows.build import build_inflow_model, choose_years
from jade.inflows.model import InflowModel
from jade.inputs.directory import DataDirectory, dated_folders, find_entry
from jade.inputs.inflow_files import read_sequences
from jade.inputs.plausibility import check_starting_level
from jade.inputs.river.layouts import RESERVOIRS, TERMINAL_VALUES
from jade.models.model import Model
from jade.models.registry import System, read_system
from jade.outputs.policy_files import may_end_on_cuts
from jade.runs.memory import check_memory
from jade.settings.checks import check_settings
from jade.settings.keys import Settings
from jade.settings.run_file import RunFile, read_run_file
from jade.tables.names import fold_word
from jade.tables.table import Row

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Case:
    """A checked case, as `load` gives it. Only `name` and the three folders are public."""

    name: str
    root: Path
    directory: Path
    run: RunFile = field(repr=False)
    settings: Settings = field(repr=False)
    system: System = field(repr=False)
    model: Model = field(repr=False)
    inflows: InflowModel = field(repr=False)
    sequences: Ints | None = field(repr=False)
    simulation_years: list[int] = field(repr=False)
    simulation_start: Doubles = field(repr=False)
    # The data files as they were read.
    contents: dict[str, bytes] = field(repr=False)
    warnings: list[str] = field(repr=False)

    @property
    def policy_dir(self) -> Path:
        return self.root / "Output" / self.name / self.settings.policy_name

    @property
    def simulation_dir(self) -> Path:
        return self.policy_dir / self.settings.simulation_name

    @property
    def state_names(self) -> list[str]:
        return [store.state_name for store in self.model.stores] + self.inflows.memory.names

    @property
    def input_hashes(self) -> dict[str, str]:
        return {name: hashlib.sha256(content).hexdigest() for name, content in sorted(self.contents.items())}

    @property
    def run_file_hash(self) -> str:
        return hashlib.sha256(self.run.content).hexdigest()

    def ending_on_cuts(self) -> "Case":
        """Without the terminal cost, which would count on top of cuts after the last stage."""
        if self.model.terminal_cuts is None:
            return self
        stem = fold_word(TERMINAL_VALUES.stems[0])
        contents = {name: content for name, content in self.contents.items() if fold_word(Path(name).stem) != stem}
        model = self.system.build_without_terminal_cost(self.inflows.needs_make_up)
        return replace(self, model=model, contents=contents)

    def require_terminal_values(self) -> None:
        """Loading lets the file be absent where a saved policy may bring cuts to end on."""
        s = self.settings
        if s.model == "river" and not s.cyclic and self.model.terminal_cuts is None:
            raise InputError(f"{TERMINAL_VALUES.file}: the file is missing. Add it, or give Load EOH cuts file.")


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


@explaining_lack_of_memory()
def load(
    case: str | os.PathLike[str],
    *,
    root: str | os.PathLike[str] | None = None,
    run_file: str | os.PathLike[str] = "run.csv",
    overrides: Mapping[str, object] | None = None,
) -> Case:
    """Read and check a case: a name under `root`/Input, or a folder. `overrides` are run-file keys."""
    try:
        home = find_root(root)
        directory = find_case(case, home)
        return _load(home, directory, find_run_file(run_file, directory, home), overrides or {})
    except OSError as error:
        raise storage_error("read", case, error) from error


def _load(root: Path, directory: Path, run_path: Path, overrides: Mapping[str, object]) -> Case:
    problems = Problems()
    run = read_run_file(run_path, overrides, problems)
    settings = run.settings(directory.name)
    check_settings(run, settings, problems)
    if run.faulty & {"model", "start_year", "start_period", "stages", "scenario"} or settings.start_period > (
        settings.periods_per_year
    ):
        problems.raise_errors()  # Without a horizon, the data cannot be judged.
    files = DataDirectory(directory, settings.scenario, problems)
    policy_dir = root / "Output" / directory.name / settings.policy_name
    system = read_system(files, settings, not settings.warm_start and not may_end_on_cuts(policy_dir))
    inflows, sequences, years, levels = None, None, [], dict[str, Row]()
    if system:
        record = system.record
        inflows = build_inflow_model(run, settings, files, record, system.site_energy, system.first_inflow)
        if settings.monte_carlo_fraction < 1:
            sequences = read_sequences(files, settings.custom_sequences_file, record, settings.calendar)
        if inflows and settings.simulation_type == "Historical":
            years = choose_years(run, "simulation", inflows.sample_years, record, problems)
        if settings.simulation_initial_state_file:
            table = files.named_table(settings.simulation_initial_state_file, RESERVOIRS)
            for row in table.named_rows("RESERVOIR").values():
                levels[row.known("RESERVOIR", system.store_names, "a reservoir or store")] = row
                row.number("INI_STATE")
        states = len(system.store_names) + (inflows.memory.size if inflows else 0)
        if states > limits.STATES:
            problems.error(Place(run.file), f"{states} states is over the limit of {limits.STATES}.", "Use fewer.")
        check_memory(run, settings, len(inflows.sample_years) if inflows else 0, len(record.sites), states, problems)
    model = system.build(inflows.needs_make_up) if system and inflows and not problems.errors else None
    for store in (store for store in (model.stores if model else []) if store.name in levels):
        unit = model.units.storage if model and store.is_water else "TJ"
        check_starting_level(levels[store.name], "INI_STATE", store.lower.min(), store.upper.max(), unit)
    warnings = [str(warning) for warning in problems.warnings]
    if unused := files.unused_files(run_path):
        warnings.append(f"These files are unused: {', '.join(unused)}.")
    for warning in warnings:
        log.warning("%s", warning)
    problems.raise_errors()
    assert system and inflows and model
    start = np.array([levels[s.name].number("INI_STATE") if s.name in levels else s.initial for s in model.stores])
    return Case(
        directory.name, root, directory, run, settings, system, model, inflows, sequences, years, start,
        files.contents, warnings,
    )  # fmt: skip
