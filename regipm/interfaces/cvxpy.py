"""A solver for CVXPY: ``problem.solve(solver=REGIPM())``."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from regipm.interfaces import _solve
from regipm.problem import Problem
from regipm.result import Result

try:
    from cvxpy import SolverError
    from cvxpy import settings as s
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
except ModuleNotFoundError:
    raise ImportError("the CVXPY solver needs the 'cvxpy' extra: pip install cvxpy") from None

__all__ = ["REGIPM"]

_STATUS = {"optimal": s.OPTIMAL, "infeasible": s.INFEASIBLE, "unbounded": s.UNBOUNDED}
_STATUS |= dict.fromkeys(("iteration_limit", "time_limit"), s.USER_LIMIT)


class REGIPM(QpSolver):
    """Solves LPs and separable QPs, with duals. Blocks are found from the matrix.

    Keywords, here or in ``problem.solve``, are options of `regipm.solve`; give ``method`` here,
    as CVXPY has one of its own. ``problem.solver_stats.extra_stats`` is our `Result`.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self.options = options

    def name(self) -> str:
        return "REGIPM"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: Any) -> str:
        return "J. Castro and J. Cuesta, Mathematical Programming 130 (2011) 415-445"

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Result:
        q = data[s.P].diagonal()
        if data[s.P].count_nonzero() > np.count_nonzero(q):
            raise SolverError("REGIPM needs a separable objective: use sum_squares, not quad_form")
        b, g = data[s.B], data[s.G]
        A, sides = (
            sp.vstack([data[s.A], data[s.F]]),
            (np.r_[b, np.full(len(g), -np.inf)], np.r_[b, g]),
        )
        options = {"verbose": verbose} | self.options | solver_opts
        options.pop("use_quad_obj", None)  # CVXPY's own
        result = _solve(Problem(data[s.Q], A, *sides, lower=None, q=q), **options)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        return result

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        status = _STATUS.get(solution.status, s.SOLVER_ERROR)
        stats = {
            s.SOLVE_TIME: solution.seconds,
            s.NUM_ITERS: solution.iterations,
            s.EXTRA_STATS: solution,
        }
        if status not in s.SOLUTION_PRESENT:
            return failure_solution(status, stats)
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = get_dual_values(-solution.row_duals, extract_dual_value, constraints)
        value = solution.objective + inverse_data[s.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: solution.x}, duals, stats)
