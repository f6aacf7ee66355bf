"""The baseline for hourly simulation: each week solved from cold by HiGHS, with its default settings."""

import time

import highspy
import numpy as np

from jade.case.case import Case
from jade.case.saved_cuts import fit_policy

_WEEKS_APART = 9


def cold_week_seconds(case: Case) -> float:
    """The mean over a few weeks, from the initial storage, with all their cuts. Building them is not counted."""
    assert case.model.build_periods
    periods, cuts, seconds = case.model.build_periods(lambda _: None), fit_policy(case).cuts, []
    for stage in range(0, case.settings.stages - 1, _WEEKS_APART):
        problem, own, highs = periods.problems[stage], cuts[stage, 0], highspy.Highs()
        inflow = case.inflows.sample[stage % len(case.inflows.sample), case.model.calendar.date(stage)[1] - 1]
        rhs = problem.rhs + problem.input_matrix @ np.hstack(
            [case.model.initial_state, inflow, *periods.weather[stage][:1]]
        )
        matrix, columns, unit = problem.matrix, problem.columns + 1, problem.cost_unit
        highs.setOptionValue("output_flag", False)
        highs.addVars(columns, np.append(problem.lower, 0), np.append(problem.upper, np.inf))
        highs.changeColsCost(columns, np.arange(columns, dtype=np.int32), np.append(problem.cost / unit, 1))
        bounds = np.where(problem.sense < 0, -np.inf, rhs), np.where(problem.sense > 0, np.inf, rhs)
        highs.addRows(problem.rows, *bounds, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        head = np.array([*range(problem.states), problem.columns], dtype=np.int32)
        for intercept, slopes in zip(own.intercepts / unit, own.slopes / unit):
            highs.addRow(intercept, np.inf, len(head), head, np.append(-slopes, 1))
        started = time.perf_counter()
        highs.run()
        seconds.append(time.perf_counter() - started)
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return float(np.mean(seconds))
