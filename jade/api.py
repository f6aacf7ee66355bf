"""The public Python API. Solvers are imported only when they are needed."""

from typing import TYPE_CHECKING

from jade.errors import explaining_lack_of_memory
from jade.runs.case import Case, load

if TYPE_CHECKING:
    from jade.runs.simulating import SimulationResult
    from jade.runs.training import TrainingResult

__all__ = ["Case", "load", "simulate", "train"]


@explaining_lack_of_memory()
def train(
    case: Case, *, solver: str = "auto", accelerator: bool = True, threads: int | None = None, resume: bool = False
) -> "TrainingResult":
    """Train the case's policy and save it. Ctrl-C ends training early, with `stop_reason` "interrupted"."""
    from jade.runs.computing import Computing
    from jade.runs.training import run_training

    return run_training(case, Computing(solver, accelerator, threads), resume, None)


@explaining_lack_of_memory()
def simulate(
    case: Case, *, solver: str = "auto", accelerator: bool = True, threads: int | None = None
) -> "SimulationResult":
    """Simulate the case's saved policy and write its output files."""
    from jade.runs.computing import Computing
    from jade.runs.simulating import run_simulation

    return run_simulation(case, Computing(solver, accelerator, threads), None)
