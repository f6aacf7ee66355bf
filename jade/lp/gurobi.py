"""Gurobi, through gurobipy."""

import gurobipy as gp
import numpy as np

from jade.arrays import Doubles
from jade.lp.backend import Program, SolveFailedError, SolverLostError

# The most rows, and the most columns, under the licence that comes with the package.
RESTRICTED_SIZE = 2000

_FAST = {"Method": 1, "Presolve": 0, "ScaleFlag": 0, "SimplexPricing": 1, "NormAdjust": 0}
_CAREFUL = {"NumericFocus": 3, "DualReductions": 0}


class Gurobi:
    name = "gurobi"

    def __init__(self) -> None:
        # An environment serves one thread at a time.
        self._environments: dict[int, gp.Env] = {}
        self.version = ".".join(map(str, gp.gurobi.version()))
        with gp.Model(env=self._environment(0)) as model:
            model.addVars(RESTRICTED_SIZE + 1)
            try:
                model.optimize()
                self.size_limit = np.inf
            except gp.GurobiError as error:
                if error.errno != gp.GRB.Error.SIZE_LIMIT_EXCEEDED:
                    raise SolverLostError(str(error)) from error
                self.size_limit = RESTRICTED_SIZE

    def _environment(self, crew: int) -> gp.Env:
        if crew not in self._environments:
            try:
                self._environments[crew] = gp.Env(params={"OutputFlag": 0, "Threads": 1})
            except gp.GurobiError as error:
                raise SolverLostError(str(error)) from error
        return self._environments[crew]

    def load(self, program: Program, crew: int, careful: bool) -> "GurobiProgram":
        try:
            return GurobiProgram(program, self._environment(crew), careful)
        except gp.GurobiError as error:
            raise SolverLostError(str(error)) from error


class GurobiProgram:
    def __init__(self, program: Program, environment: gp.Env, careful: bool) -> None:
        self._model = model = gp.Model(env=environment)
        for name, value in {"OptimalityTol": 1e-9, "FeasibilityTol": 1e-8, **(_CAREFUL if careful else _FAST)}.items():
            model.setParam(name, value)
        columns = model.addMVar(len(program.cost), program.lower, program.upper, program.cost)
        senses = np.array(["<", "=", ">"])[program.sense + 1]
        self._rows = model.addMConstr(program.matrix, columns, senses, program.rhs).tolist()
        self._columns = columns.tolist()
        self._head = [*self._columns[: program.states], self._columns[-1]]
        self._moving = [self._rows[row] for row in program.moving_rows]
        self._first_cut = len(self._rows)

    def set_rhs(self, moving: Doubles) -> None:
        self._model.setAttr("RHS", self._moving, moving.tolist())

    def set_state_costs(self, costs: Doubles) -> None:
        self._model.setAttr("Obj", self._head[:-1], costs.tolist())

    def add_cut(self, slopes: Doubles, intercept: float) -> None:
        self._rows.append(self._model.addLConstr(gp.LinExpr([*(-slopes).tolist(), 1.0], self._head), ">", intercept))

    def set_intercepts(self, intercepts: Doubles) -> None:
        self._model.setAttr("RHS", self._rows[self._first_cut :], intercepts.tolist())

    def drop_cuts(self, places: list[int]) -> None:
        self._model.remove([self._rows.pop(self._first_cut + place) for place in reversed(places)])

    def solve(self) -> tuple[float, list[float]]:
        model = self._model
        try:
            model.optimize()
        except gp.GurobiError as error:
            raise SolverLostError(str(error)) from error
        if (status := model.getAttr("Status")) != gp.GRB.OPTIMAL:
            raise SolveFailedError(f"Gurobi status {status}")
        return model.getAttr("ObjVal"), model.getAttr("X", self._head)

    def duals(self, rows: list[int]) -> list[float]:
        return self._model.getAttr("Pi", [self._rows[row] for row in rows])

    def values(self) -> list[float]:
        return self._model.getAttr("X", self._columns)
