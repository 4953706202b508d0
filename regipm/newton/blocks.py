"""The matrices B, C and D of a block-angular problem, and products with its Schur complement."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from regipm.newton import kernels
from regipm.newton.overlay import overlay
from regipm.problem import Array
from regipm.runtime import Team
from regipm.standard_form import StandardForm

_NOTHING = np.empty(0)


class Blocks:
    """AΘAᵀ in pieces, for the Θ last given to `factor`.

    `D` is the diagonal of Θ₀ + ΣLΘLᵀ, whose two terms are `theta0` and `G`. If a variable is in
    several linking rows there is more to D than its diagonal, and `L` holds those rows.
    """

    def __init__(self, form: StandardForm, team: Team) -> None:
        self.team, self.overlay, self.fresh = team, overlay(form), True
        o, linking = self.overlay, form.row_block < 0
        self.rows, self.parts = np.flatnonzero(linking), len(o.part) - 1
        self._partial = np.empty((self.parts, len(self.rows)))
        self._all = np.ones(len(self.rows), bool)
        self._outside = np.flatnonzero(form.A.astype(bool).T @ ~linking == 0)  # x⁰: in no block
        L0 = form.A[:, self._outside].tocsr()[self.rows]
        self._L0_squares = L0.power(2)
        self._slack_squares = self._L0_squares * (self._outside >= form.first_slack)
        general = max(np.bincount(j).max(initial=0) for j in (L0.indices, o.L_links.index)) > 1
        self.L = form.A.tocsr()[self.rows].tocsc() if general else None

        # Costs are counted in multiplications of two lane vectors, so that runs repeat exactly.
        counts = np.diff(o.F.start).astype(float)
        self.product_cost = 2.0 * (len(o.F.index) + len(o.C.index) + len(counts) + len(self.rows))
        self.factor_cost = counts @ counts / 2 + 2 * self.product_cost
        self.vector_cost = 6.0 * form.A.nnz + 1

    def sum(self, job: Callable[..., None], *args: Any) -> Array:
        """Run a kernel on all blocks, and add up what they give each linking row."""
        self.team.run(job, self.parts, self.overlay, *args, self._partial)
        return self._partial.sum(axis=0)

    def factor(self, theta: Array) -> None:
        self.theta, outside = theta, theta[self._outside]
        self.theta0, self.slack_theta = self._L0_squares @ outside, self._slack_squares @ outside
        self.G = self.sum(kernels.factor, theta, self.fresh)
        self.D = (self.theta0 + self.G) * (1 + kernels.NOISE)  # so that S stays definite
        self.fresh = False

    def _times_D(self, v: Array) -> Array:
        return self.D * v if self.L is None else self.L @ (self.theta * (self.L.T @ v))

    def times_S(self, v: Array, live: Array) -> Array:
        """Return S v on the `live` rows."""
        return self._times_D(v) * live + self.sum(kernels.eliminate, _NOTHING, v, live, _NOTHING)

    def residual(self, g: Array, v: Array, dy: Array = _NOTHING) -> Array:
        """Solve the blocks into `dy` for Δy₂ = v, and return what is left in the linking rows."""
        return g[self.rows] - self._times_D(v) - self.sum(kernels.eliminate, g, v, self._all, dy)
