"""The Newton system of a block-angular problem: Cholesky on the blocks, PCG on the linking rows."""

from __future__ import annotations

import os
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpotrf

from regipm.newton import kernels, lanes, pcg
from regipm.newton.direct import Direct
from regipm.newton.overlay import overlay
from regipm.options import Options
from regipm.problem import Array
from regipm.runtime import Team

if TYPE_CHECKING:
    from regipm.standard_form import StandardForm

E = lambda k, d: float(os.environ.get(k, d))
MAX_DENSE_ROWS = 12_000  # a dense factor of 1.2 GB
_NOTHING = np.empty(0)


class Schur:
    """Solve AΘAᵀ Δy = g by eliminating the blocks::

    [ B   C ] [Δy₁]   [g₁]        S Δy₂ = g₂ − CᵀB⁻¹g₁   by PCG,   S = D − CᵀB⁻¹C
    [ Cᵀ  D ] [Δy₂] = [g₂]        B Δy₁ = g₁ − C Δy₂     by Cholesky, block by block
    """

    def __init__(self, form: StandardForm, options: Options, team: Team) -> None:
        self.options, self.team = options, team
        self.blocks = o = overlay(form)
        self.rows = np.flatnonzero(form.row_block < 0)
        self.l = l = len(self.rows)
        self.parts = len(o.part) - 1
        self.partial = np.empty((self.parts, l))
        self.everywhere = np.ones(l, bool)
        self.outside = np.flatnonzero(
            form.A.astype(bool).T @ (form.row_block >= 0) == 0
        )  # x⁰: slacks and their like
        L0 = form.A[:, self.outside].tocsr()[self.rows]
        self.L0_squares = L0.power(2)
        self.has_slack = np.isin(self.rows, form.slack_rows)
        self.slacks = form.first_slack + np.flatnonzero(form.row_block[form.slack_rows] < 0)
        self.L = self.D_solver = None
        if max(np.bincount(M).max(initial=0) for M in (L0.indices, o.L_links.index)) > 1:
            self.L = form.A.tocsr()[self.rows].tocsc()
            self.D_solver = Direct(SimpleNamespace(A=self.L), team)
        self.kind = options.preconditioner
        if self.kind == "auto":
            self.kind = "power_series"
        self.fresh, self.stalled = True, False
        self.products, self.ritz, self.dense_rows = 0, np.nan, 0
        counts = np.diff(o.F.start).astype(float)
        self.product_cost = 2.0 * (len(o.F.index) + len(o.C.index) + len(counts)) + l + 1
        self.factor_cost = counts @ counts / 2 + self.product_cost
        self.other_cost = self.factor_cost + 4 * form.A.nnz
        self.effort = 0.0
        self.share = _NOTHING
        self.tau = E("TAU", 1e-2)

    def _sum(self, job: Any, *args: Any) -> Array:
        """Run a kernel on all blocks and add up what they give each linking row."""
        self.team.run(job, self.parts, self.blocks, *args, self.partial)
        return self.partial.sum(axis=0)

    def factor(self, theta: Array) -> None:
        self.theta = theta
        theta0 = self.L0_squares @ theta[self.outside]
        G = self._sum(kernels.factor, theta, self.fresh)
        self.D = (theta0 + G) * (1 + E("SS", 1e-15))
        if self.options.preconditioner == "auto" and not self.fresh:
            if self.kind == "power_series" and self.effort > E("E1", 0.7):
                self.kind = "diagonal"
            elif self.kind == "diagonal" and self.effort > E("E2", 1.5):
                self.kind = "active"
        self.theta0, self.G = theta0, G
        self._precondition()
        self.fresh = False

    def _precondition(self) -> None:
        o, theta0, G = self.blocks, self.theta0, self.G
        if self.kind != "power_series":
            if not len(self.share):
                self.share = lanes.zeros(len(o.link))
            G = self._sum(kernels.exact_diagonal, self.share)
        diagonal = theta0 + G
        self.live = diagonal > 0
        if self.options.drop_inactive and self.kind != "fallback" and not self.fresh:
            slack = np.zeros(self.l)
            slack[self.has_slack] = self.theta[self.slacks]
            self.live &= slack < E("DROP", 1e3) * G + 1e-300
        self.diagonal = diagonal = np.where(diagonal > 0, diagonal, np.inf)
        rows, U = np.empty(0, np.int64), np.empty((0, 0))
        if self.kind in ("active", "fallback"):
            rows, U = self._dense(diagonal, theta0)
        self.dense_rows = len(rows)
        self.M = pcg.Preconditioner(self.live / diagonal, rows, U)
        if self.D_solver and self.kind == "power_series":
            self.D_solver.factor(self.theta)

    def _dense(self, diagonal: Array, theta0: Array) -> tuple[Array, Array]:
        o = self.blocks
        if self.kind == "fallback":
            bar = np.where(self.live, 0.0, np.inf)
        else:
            active = self.live & (theta0 < E("ACT", 0.1) * diagonal)
            bar = np.where(active, 0.0 if self.L is not None else self.tau * diagonal, np.inf)
        strong = self.share > bar[o.link, None]
        chosen = bar == 0
        chosen[o.link[strong.any(axis=1)]] = True
        rows = np.flatnonzero(chosen)
        if not len(rows):
            return rows, np.empty((0, 0))
        M = np.zeros((len(rows), len(rows)))
        if self.L is not None:
            L = self.L[rows]
            (L @ sp.diags_array(self.theta) @ L.T).toarray(out=M)
        np.fill_diagonal(M, diagonal[rows])
        crew = self.team.threads if self.parts > 1 else 1
        self.team.run(kernels.couple, crew, crew, o, strong, self.share, chosen.cumsum() - 1, M)
        if E("V", 0):
            print("strong", strong.sum(), len(rows), self.live.sum())
        exact = M.diagonal().copy()
        for shift in np.logspace(-14, 0, 8):
            U = M.copy()
            np.fill_diagonal(U, exact + shift * self.D[rows] + E("SH", 1e-10) * diagonal[rows])
            if not dpotrf(U.T, lower=True, overwrite_a=True, clean=False)[1]:
                return rows, U
        raise FloatingPointError

    def _times_D(self, v: Array) -> Array:
        return self.D * v if self.L is None else self.L @ (self.theta * (self.L.T @ v))

    def _times_S(self, v: Array) -> Array:
        blocks = self._sum(kernels.eliminate, _NOTHING, v, self.live, _NOTHING)
        return self._times_D(v) * self.live + blocks

    def _solve_M(self, r: Array) -> Array:
        if self.D_solver and self.kind == "power_series":
            return self.D_solver.inverse(r) * self.live
        return pcg.precondition(self.M, r)

    def _residual(self, g: Array, v: Array, dy: Array) -> Array:
        """Solve the blocks for Δy₂ = v, and return what is left in the linking rows."""
        blocks = self._sum(kernels.eliminate, g, v, self.everywhere, dy)
        return g[self.rows] - self._times_D(v) - blocks

    def solve(
        self, g: Array, accuracy: pcg.Accuracy, guess: Array | None = None
    ) -> tuple[Array, Array]:
        """Return Δy and the residual g − AΘAᵀΔy, which is zero outside the linking rows."""
        dy, left = np.zeros(len(g)), np.zeros(len(g))
        v = np.zeros(self.l) if guess is None else guess[self.rows]
        r = self._residual(g, v, _NOTHING)
        if not self.live.all():  # a row that has left PCG is solved for by its diagonal alone
            alone = r / self.diagonal * ~self.live
            v, r, self.products = v + alone, r - self._times_S(alone), self.products + 1
        r *= self.live
        terms = self.options.terms if self.kind == "power_series" else 0
        goal = accuracy._replace(allowed=accuracy.allowed[self.rows])
        limit = 30 if self.kind == "fallback" else min(100 + 10 * self.l, 3000)
        steps = np.empty((limit, 2))
        if self.L is None and self.parts == 1:
            S = pcg.Complement(self.blocks, self.D, self.live)
            k, products, done = pcg.iterate_compiled(S, self.M, terms, r, goal, v, steps)
        else:
            k, products, done = pcg.iterate(self._times_S, self._solve_M, terms, r, goal, v, steps)
        self.products += products
        if self.kind == "power_series":
            self.ritz = np.fmin(self.ritz, pcg.smallest_ritz_value(steps[:k]))
        if not done and self.fall_back():
            self._precondition()
            return self.solve(g, accuracy, guess)
        left[self.rows] = self._residual(g, v, dy)
        dy[self.rows] = v
        violated = ~self.live & (np.abs(left[self.rows]) > goal.allowed) & (self.diagonal < np.inf)
        if violated.any():
            self.live |= violated
            self.M.inverse_diagonal[:] = self.live / self.diagonal
            return self.solve(g, accuracy, dy)
        return dy, left

    def fall_back(self) -> bool:
        if self.kind == "fallback" or not self.options.fallback or self.l > MAX_DENSE_ROWS:
            return False
        self.kind = "fallback"
        return True

    def report(self) -> dict[str, Any]:
        """Return this iteration's entries of the history, and start counting anew."""
        row = {
            "pcg_iterations": self.products,
            "rho": np.maximum(1 - self.ritz, 0) ** (1 / (self.options.terms + 1)),
            "linking_rows": np.count_nonzero(self.live),
            "dense_rows": self.dense_rows,
            "solver": self.kind,
        }
        self.effort = self.products * self.product_cost / self.other_cost
        self.products, self.ritz = 0, np.nan
        return row
