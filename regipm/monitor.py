"""Watch a solve: keep its history and its best point, print the log, and say when to stop."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from regipm.options import Options
from regipm.point import Point
from regipm.problem import Problem
from regipm.result import HISTORY, Result, Status
from regipm.runtime import Team

_MEASURES = "gap", "primal_residual", "dual_residual"
_HEADER = "iter        objective      gap   primal     dual       mu   step  products  solver"
_LINE = (
    "{iteration:4d} {objective:16.9e} {gap:8.1e} {primal_residual:8.1e} {dual_residual:8.1e} "
    "{mu:8.1e} {primal_step:6.3f} {pcg_iterations:9d}  {solver}"
)
_MESSAGES = {
    Status.OPTIMAL: "the gap and the residuals are below {tol:g}",
    Status.ITERATION_LIMIT: "not solved in {max_iterations} iterations",
    Status.TIME_LIMIT: "not solved in {time_limit} s",
    Status.STALLED: "no further progress, and no proof of infeasibility or unboundedness",
    Status.INTERRUPTED: "stopped by the user",
}


class Monitor:
    """The record of one solve, from which a `Result` can be made at any moment."""

    def __init__(self, problem: Problem, options: Options, team: Team) -> None:
        self.problem, self.options, self.team = problem, options, team
        self.history: list[dict[str, Any]] = []
        self.best: tuple[Any, ...] | None = None
        self.certificate: Any = None
        self.message = ""
        self.say(lambda: repr(problem)[1:-1])

    def say(self, text: Callable[[], str]) -> None:
        if self.options.verbose:
            print(text(), flush=True)

    def begin(self, point: Point) -> None:
        m, n = point.form.A.shape
        self.say(lambda: f"{self.options.method} on {m:,} rows and {n:,} columns\n{_HEADER}")
        self.lowest, self.progress = np.full(4, np.inf), np.full(4, len(self.history))
        self._watch(point, 0.0)

    def record(self, point: Point, residue: float, **row: Any) -> None:
        row |= {name: getattr(point, name) for name in ("objective", "dual_objective", *_MEASURES)}
        row["mu"] = point.mu * abs(point.form.objective_unit)
        self.history.append(
            row | {"iteration": len(self.history) + 1, "seconds": self.team.seconds}
        )
        self.say(lambda: _LINE.format(**self.history[-1]))
        self._watch(point, residue)

    def _watch(self, point: Point, residue: float) -> None:
        errors = np.array([point.gap, point.primal_residual, point.dual_residual, point.mu])
        self.error, self.residue = errors[:3].max(), residue
        if self.best is None or self.error < self.best[0]:
            measures = dict(zip(_MEASURES, errors.tolist()), residue=residue)
            x = self.best[2] if self.best else np.empty(point.n)
            x[:] = point.x
            self.best = self.error, point.form, x, point.at.y.copy(), measures
        self.unmet = errors > [self.options.tol] * 3 + [0]
        self.unmet[3] = point.complementarity > self.options.tol / 10
        better = errors < (0.9 if self.error < 1e-4 else 0.99) * self.lowest
        self.lowest[better], self.progress[better] = errors[better], len(self.history)

    @property
    def idle(self) -> Any:
        """For how many iterations each measure that is still too large has not fallen."""
        return (len(self.history) - self.progress)[self.unmet]

    def verdict(self) -> Status | None:
        if self.error <= self.options.tol:
            return Status.OPTIMAL
        if not self.error < 1e50 or self.idle.min() > (15 if self.error < 1e-4 else 40):
            return Status.STALLED
        return Status.ITERATION_LIMIT if len(self.history) >= self.options.max_iterations else None

    @property
    def faltering(self) -> bool:
        """Has the run come near the optimum and then stopped gaining?"""
        return bool(self.error < 1e-3 and self.idle.min(initial=len(self.history)) > 5)

    def suspicious(self, point: Point) -> bool:
        """Does it look as if there were no optimum? A residual then outweighs or outlasts μ."""
        residuals = np.array([point.primal_residual, 0 if self.residue else point.dual_residual])
        stuck = (len(self.history) - self.progress[1:3] > 12) & self.unmet[1:3]
        lag = point.primal_error + max(abs(point.x_r_c) - 10 * self.residue, 0)
        runaway = lag > max(1e3 * point.complementarity, 0.1) and len(self.history) > 4
        return bool(runaway or (stuck & (residuals > 1e3 * point.complementarity)).any())

    def result(self, status: Status) -> Result:
        p = self.problem
        if self.best:
            _, form, x, y, measures = self.best
            x = np.clip(form.solution(x), p.lower, p.upper)
            row_duals, column_duals = form.duals(x, y)
        else:  # stopped before the first point
            x, measures = (
                np.clip(0.0, p.lower, p.upper),
                dict.fromkeys([*_MEASURES, "residue"], np.nan),
            )
            row_duals, column_duals = np.zeros(len(p.row_lower)), np.zeros(len(x))
        history = {
            name: np.array([row.get(name, np.nan) for row in self.history]) for name in HISTORY
        }
        result = Result(
            status=status,
            objective=p.objective(x),
            x=x,
            row_duals=row_duals,
            column_duals=column_duals,
            iterations=len(self.history),
            pcg_iterations=int(history["pcg_iterations"].sum()),
            certificate=self.certificate,
            message=self.message or _MESSAGES[status].format(**vars(self.options)),
            history=pd.DataFrame(history, copy=False),
            options=self.options,
            problem=p,
            seconds=self.team.seconds,
            **measures,
        )
        self.say(lambda: f"\n{result}")
        return result
