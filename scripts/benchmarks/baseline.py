"""The yardstick for speed: textbook SDDP as a plain one-thread gurobipy loop, on the product's own stage LPs.

Gurobi keeps its default settings, cuts are rows, and level-1 selection removes dominated ones.
"""

import time

import gurobipy as gp
import numpy as np

from jade.arrays import Doubles
from jade.case.case import Case
from jade.case.graph import training_tree
from jade.problem.stage import StageProblem


class PlainStage:
    def __init__(self, problem: StageProblem, environment: gp.Env) -> None:
        self.problem = problem
        self.model = model = gp.Model(env=environment)
        columns = model.addMVar(problem.columns, problem.lower, problem.upper, problem.cost / problem.cost_unit)
        self.future = model.addVar(obj=1)
        rows = model.addMConstr(problem.matrix, columns, np.array(["<", "=", ">"])[problem.sense + 1], problem.rhs)
        moving = np.flatnonzero(np.diff(problem.input_matrix.indptr))
        self.moving = [rows.tolist()[row] for row in moving]
        self.rhs, self.inputs = problem.rhs[moving], problem.input_matrix[moving].toarray()
        self.state = columns.tolist()[: problem.states]
        self.cuts: list[Doubles] = []
        self.points: list[Doubles] = []
        self.rows: dict[int, gp.Constr] = {}

    def solve(self, state: Doubles, inflow: Doubles) -> float:
        self.model.setAttr("RHS", self.moving, (self.rhs + self.inputs @ np.append(state, inflow)).tolist())
        self.model.optimize()
        return self.model.ObjVal * self.problem.cost_unit

    def end_state(self) -> Doubles:
        k = self.problem.states
        return np.clip(self.model.getAttr("X", self.state), self.problem.lower[:k], self.problem.upper[:k])

    def expectation(self, state: Doubles, inflows: Doubles) -> Doubles:
        """The mean cost, then its slopes."""
        total = np.zeros(1 + len(state))
        for inflow in inflows:
            total[0] += self.solve(state, inflow)
            total[1:] += self.problem.cost_unit * (self.model.getAttr("Pi", self.moving) @ self.inputs[:, : len(state)])
        return total / len(inflows)

    def add_cut(self, cut: Doubles, state: Doubles) -> None:
        self.cuts.append(np.append(cut[0] - cut[1:] @ state, cut[1:]) / self.problem.cost_unit)
        self.points.append(np.append(1, state))
        selected = set((np.array(self.points) @ np.array(self.cuts).T).argmax(axis=1).tolist())
        for index in self.rows.keys() - selected:
            self.model.remove(self.rows.pop(index))
        for index in selected - self.rows.keys():
            intercept, *slopes = self.cuts[index].tolist()
            self.rows[index] = self.model.addConstr(self.future >= intercept + gp.LinExpr(slopes, self.state))


def train_baseline(case: Case, iterations: int) -> tuple[list[float], float, int]:
    """The seconds after each iteration, the bound and the solves of a finite, undiscounted, independent run."""
    rng = np.random.default_rng(case.settings.seed)
    # In the record's order, not the one that the product finds to suit warm starts.
    inflows = [stage.shift[np.argsort(stage.year)] for stage in training_tree(case, case.settings.seed).stages]
    with gp.Env(params={"OutputFlag": 0, "Threads": 1}) as environment:
        stages = [PlainStage(problem, environment) for problem in case.model.problems]
        started, bound, seconds = time.perf_counter(), 0.0, []
        for _ in range(iterations):
            states = [case.model.initial_state]
            for stage, outcomes in zip(stages, inflows):
                stage.solve(states[-1], outcomes[rng.integers(len(outcomes))])
                states.append(stage.end_state())
            for t in range(len(stages) - 1, 0, -1):
                stages[t - 1].add_cut(stages[t].expectation(states[t], inflows[t]), states[t])
            bound = stages[0].expectation(states[0], inflows[0])[0]
            seconds.append(time.perf_counter() - started)
    return seconds, float(bound), iterations * sum(len(outcomes) + 1 for outcomes in inflows)
