"""Explains a stage that could not be solved."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from jade.arrays import Doubles
from jade.errors import SolverError
from jade.lp.backend import Program, SolveFailedError
from jade.problem.stage import EQUAL, StageProblem


class UnsolvedStageError(SolverError):
    """Carries what is needed to say which stage failed and why. The caller adds `circumstance`."""

    def __init__(self, problem: StageProblem, inputs: Doubles, task: int, reasons: list[str]) -> None:
        super().__init__()
        self.problem, self.inputs, self.task, self.reasons = problem, inputs, task, reasons
        self.circumstance = ""
        self.note = ""
        self.program = replace(Program.of(problem, 0.0), rhs=problem.rhs + problem.input_matrix @ inputs)
        self.conflicts = _conflicts(problem, self.program)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """So that it can be sent to other ranks."""
        return type(self), (self.problem, self.inputs, self.task, self.reasons)

    def __str__(self) -> str:
        where = f"{self.problem.title}{self.circumstance}"
        if not self.conflicts:
            return f"No solver could solve {where}: {'; '.join(self.reasons)}. {self.note}".strip()
        lines = [f"The problem is infeasible in {where}. These limits cannot all hold:"]
        return "\n".join([*lines, *(f"  {conflict}" for conflict in self.conflicts), self.note]).strip()

    def save(self, path: Path) -> None:
        """Write the stage, without its cuts, as an LP file."""
        from jade.lp.highs import HighsProgram

        rows, columns = (
            [f"{prefix}{index}_{re.sub('[^A-Za-z0-9]+', '_', name)}"[:200] for index, name in enumerate(names)]
            for prefix, names in (("r", self.problem.row_names), ("c", [*self.problem.column_names, "future"]))
        )
        HighsProgram(self.program, careful=True).write(str(path), rows, columns)


def _conflicts(problem: StageProblem, program: Program, most: int = 30) -> list[str]:
    """Let every row stretch at a price. The duals then name the rows and the bounds that are to blame."""
    from jade.lp.highs import HighsProgram

    m, n = problem.rows, problem.columns
    stretch = sparse.eye_array(m)
    elastic = replace(
        program,
        matrix=sparse.hstack([problem.matrix, stretch, -stretch], format="csr"),
        cost=np.repeat([0.0, 1.0], [n, 2 * m]),
        lower=np.append(problem.lower, np.zeros(2 * m)),
        upper=np.append(problem.upper, np.full(2 * m, np.inf)),
    )
    backend = HighsProgram(elastic, careful=True)
    try:
        if backend.solve()[0] < 1e-7:
            return []
    except SolveFailedError:
        return []
    duals = np.array(backend.duals(list(range(m))))
    reduced = -problem.matrix.T @ duals
    words = ("at most", "exactly", "at least")
    rows = [
        f"{problem.row_names[row]}: {words[problem.sense[row] + 1]} {program.rhs[row]:,.6g}"
        # Limits come before balances, which only pass the trouble on.
        for row in np.lexsort((-np.abs(duals), problem.sense == EQUAL))
        if abs(duals[row]) > 1e-9
    ]
    bounds = [
        f"{problem.column_names[j]}: "
        + (f"at most {problem.upper[j]:,.6g}" if reduced[j] < 0 else f"at least {problem.lower[j]:,.6g}")
        for j in range(n)
        if reduced[j] < -1e-9 or (reduced[j] > 1e-9 and (j < problem.states or problem.lower[j]))
    ]
    return [
        line for part in (rows, bounds) for line in part[:most] + [f"and {len(part) - most} more"] * (len(part) > most)
    ]
