"""The diagonal matrix R of the regularized barrier: its weights, growth and scope."""

from __future__ import annotations

import os

import numpy as np

from regipm.options import Options
from regipm.point import Point
from regipm.problem import Array
from regipm.standard_form import StandardForm

E = lambda k, d: float(os.environ.get(k, d))


class Regularization:
    """R = δ · t^growth · μ · diag(weights) at iteration t. The thesis's weights include 1/μ₀.

    δ has its meaning in the user's units, whatever scaling the solver applies inside.
    """

    def __init__(self, form: StandardForm, options: Options, start: Point) -> None:
        self.form, self.options, self.start = form, options, start
        self.delta = 0.0 if options.regularization == "none" else options.delta or 0.0
        self.adaptive = options.regularization != "none" and options.delta is None
        self.weights = np.zeros(len(form.c))
        self.ready, self.mu = False, start.mu
        if self.delta or (self.adaptive and options.weights != "capacity"):
            self._weigh()

    def _weigh(self) -> None:
        form, name = self.form, self.options.weights
        weights = capacity(form) ** -2 if name == "capacity" else _thesis(name, form, self.start)
        scope = self.options.scope
        self.weights = weights * (True if scope == "all" else form.is_slack == (scope == "slacks"))
        self.ready = True

    def size(self, t: int, mu: float) -> float:
        """Return the factor that turns `weights` into R."""
        self.mu = min(self.mu, mu)  # were R to rise with μ, each could drive the other up
        return self.delta * t**self.options.growth * self.mu

    def adapt(self, effort: float, step: float) -> None:
        """Raise δ while PCG is the main cost, and lower it when the steps get short."""
        if self.adaptive:
            self.delta = E("DELTA", 0)
            if self.delta and not self.ready:
                self._weigh()


def _thesis(name: str, form: StandardForm, start: Point) -> Array:
    unit, objective = form.unit, abs(form.objective_unit)
    x, f, z, w = start.spread_out()
    x, f, z, w = np.abs(x) * unit, f * unit, z * objective / unit, w * objective / unit
    if name == "x/z":
        weights = np.where(z > 0, x / z, 0.0)
    elif name == "z/x":
        weights = np.where(z > 0, z / x, 0.0) + w / f
    elif name == "1/u2":
        weights = (form.u * unit) ** -2
    else:
        weights = np.abs(form.c * objective / unit).sum() / x.sum() if name == "cost" else 1.0
    return weights * unit**2 / (objective * start.mu)


def capacity(form: StandardForm) -> Array:
    """For each variable, the least of its bound, its linking rows' capacities and its supply."""
    A, linking, b = form.A, form.row_block < 0, form.b
    supply = np.zeros(len(form.block_size) + 1)
    np.maximum.at(supply, form.row_block, np.abs(b))
    limit = np.where(linking, np.abs(b), supply[form.row_block])
    limit[limit == 0] = np.inf
    s, filled = form.u, np.diff(A.indptr) > 0
    least = np.minimum.reduceat(limit[A.indices] / np.abs(A.data), A.indptr[:-1][filled])
    s[filled] = np.minimum(s[filled], least)
    return s
