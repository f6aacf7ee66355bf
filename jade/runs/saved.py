"""Fits saved cuts to a case: to simulate, to warm-start, or to end a finite horizon on."""

import logging
from pathlib import Path

from jade.errors import InputError
from jade.inputs.directory import find_entry
from jade.outputs.cut_files import Scaling
from jade.outputs.policy_files import SavedPolicy, open_end_of_horizon, open_policy, rundata
from jade.runs.case import Case
from jade.seam.cuts import Cuts, Node

log = logging.getLogger(__name__)


def scaling(case: Case) -> Scaling:
    return Scaling(case.settings.scale_objective, case.settings.scale_reservoirs)


def case_rundata(case: Case) -> dict:
    return rundata(case.name, case.settings, case.model, case.inflows)


def markov_states(case: Case) -> int:
    return case.inflows.chain.transitions.shape[1]


def policy_cuts(case: Case, saved: SavedPolicy) -> dict[Node, Cuts]:
    """The same stages and states are all that is needed."""
    cuts = saved.cuts(case.state_names)
    stages = saved.rundata.get("number_of_wks") or max(stage for stage, _ in cuts) + 1
    # Without its settings, a file may leave out a last stage that has no cuts.
    if case.settings.stages not in (stages, stages + (not saved.rundata)) or max(cuts)[0] >= case.settings.stages:
        raise InputError(
            f"{saved.cuts_path} has {stages} stages, but this run has {case.settings.stages}. "
            "Set Number of weeks to match, or train again."
        )
    own = saved.rundata.get("jade_settings", {})
    states = own["Markov states"] if own.get("Inflow model") == "markov" else max(state for _, state in cuts) + 1
    if states != markov_states(case):
        raise InputError(
            f"{saved.cuts_path} has {states} Markov state(s), but this run has {markov_states(case)}. "
            "Set Inflow model and Markov states to match, or train again."
        )
    return cuts


def changes(case: Case, saved: SavedPolicy) -> tuple[list[str], list[str]]:
    """How the case differs from what the policy was trained on: in settings, and in input files."""
    before = saved.manifest.get("inputs", {})
    files = [name for name, digest in case.input_hashes.items() if before.get(name, digest) != digest]
    return saved.differences(case_rundata(case)), files


def trained_cuts(case: Case, saved: SavedPolicy) -> dict[Node, Cuts]:
    """The policy's cuts for use on this case, which may have changed on purpose."""
    cuts = policy_cuts(case, saved)
    settings, files = changes(case, saved)
    if settings or files:
        differences = "; ".join([*settings, *(f"{file} has changed" for file in files)])
        log.warning("This run differs from the one that the policy was trained on: %s.", differences)
    return cuts


def warm_start(case: Case) -> tuple[SavedPolicy, dict[Node, Cuts]]:
    name, output = case.settings.warm_start, case.root / "Output"
    folders = [base / name for base in (output, output / case.name)]
    folder = next((folder for folder in folders if folder.is_dir()), folders[0])
    saved = open_policy(folder, scaling(case), "Give Use saved cuts from as <case>/<policy>.")
    settings, files = changes(case, saved)
    risk = saved.options.get("riskmeasure")
    if isinstance(risk, list) and len(risk) == 2 and "jade_format" in saved.rundata:
        ours = [case.settings.risk_lambda, case.settings.risk_beta]
        if risk != ours and (case.settings.risk_averse or (risk[0] > 0 and risk[1] < 1)):
            settings.append(f"Risk lambda and beta were {risk}, are now {ours}")
    if settings:
        raise InputError(
            f"Use saved cuts from: {folder} was trained with other model settings, so its cuts are not valid here: "
            f"{'; '.join(settings)}. Match them, or clear the key."
        )
    if files:
        log.warning("%s changed since the saved cuts were made, so they may overstate costs.", ", ".join(files))
    return saved, policy_cuts(case, saved)


def end_of_horizon(case: Case) -> tuple[SavedPolicy, dict[int, Cuts]]:
    """The cuts of the last stage's calendar week, for each of this run's Markov states."""
    homes = (case.directory, case.root / "Input")
    folders: list[Path] = [find_entry(home, "EOH") or home / "EOH" for home in homes]
    saved = open_end_of_horizon(case.settings.load_eoh, folders, scaling(case))
    period = case.model.calendar.dates[-1][1]
    every = saved.cuts(case.state_names, may_lack="inflowlag[")
    cuts = {state: own for (week, state), own in every.items() if week == period - 1 and own}
    theirs, ours = max(state for _, state in every) + 1, markov_states(case)
    if not cuts:
        raise InputError(f"{saved.cuts_path} has no cuts for {case.model.calendar.period_name} {period}. Train it on.")
    if theirs not in (1, ours):
        raise InputError(f"{saved.cuts_path} has {theirs} Markov states, but this run has {ours}. Match them.")
    return saved, {state: cuts[min(cuts, key=lambda own: abs(own - state))] for state in range(ours)}
