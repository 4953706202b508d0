"""Where the iteration starts, and how each step is chosen."""

from __future__ import annotations

import os

import numpy as np

from regipm.newton.direct import Direct
from regipm.newton.pcg import Accuracy
from regipm.newton.schur import Schur
from regipm.options import Options
from regipm.point import Point, Vectors
from regipm.problem import Array

E = lambda k, d: float(os.environ.get(k, d))


def start(point: Point, newton: Direct | Schur) -> None:
    """Move to Mehrotra's starting point: least squares, then a shift into the interior."""
    form, n, (primal, dual, y) = point.form, point.n, point.at
    A, bounded = form.A, form.bounded

    def roughly(g: Array) -> Array:
        noise = 1e-20 * np.max(g**2, initial=0)
        return newton.solve(g, Accuracy(1e-2, noise, np.full(len(g), np.inf)))[0]

    newton.factor(point.theta)
    primal[:n] = A.T @ roughly(form.b)
    primal[n:] = form.bounds - primal[bounded]
    v, s = primal[form.n_free :], dual[form.n_free :]
    v += max(-1.5 * v.min(initial=0), 1e-2)
    _enter_domain(point)
    gradient = form.c + form.q * point.x
    y[:] = roughly(A @ gradient)
    dual[:n] = gradient - A.T @ y
    dual[bounded] /= 2
    dual[n:], dual[: form.n_free] = -dual[bounded], 0
    s += max(-1.5 * s.min(initial=0), 1e-2)
    if len(v):
        # A bound that is far away would swamp these averages, and the first μ.
        far = n - form.n_free + np.flatnonzero(primal[n:] > E("FAR", 1e3) * np.abs(point.x).max())
        s[far] *= E("FAR", 1e3) * np.abs(point.x).max() / v[far]
        products, v_sum = v @ s, v.sum() - v[far].sum()
        v += products / s.sum() / 2
        s += products / v_sum / 2
        s[far] = np.minimum(s[far], 10 * products / len(v) / v[far])
    _enter_domain(point)
    point.measure()


def _enter_domain(point: Point) -> None:
    """Make x + f = u hold for the convex term's variables. Every step then keeps it."""
    form, primal = point.form, point.at.primal
    j = form.curved[point.data.upper[form.curved] >= 0]
    k = point.data.upper[j]
    shrink = form.bounds[k - point.n] / (primal[j] + primal[k])
    primal[j], primal[k] = primal[j] * shrink, primal[k] * shrink
    form.linearize(point.x)


class Stepper:
    """Long steps, or Mehrotra's predictor and corrector, with Gondzio's correctors if asked."""

    def __init__(self, point: Point, newton: Direct | Schur, options: Options) -> None:
        self.point, self.newton, self.options = point, newton, options
        self.d, self.spare = point.vectors(), point.vectors()
        self.careful = isinstance(newton, Direct)
        point.damping = 1e-10 if self.careful else E("PR", 1e-7)
        self.curved = bool(point.form.q.any() or len(point.form.curved))

    def step(self, pull: float, weights: Array) -> dict[str, float]:
        """Take one step, in which the regularization adds ``pull * weights * x`` to r_c."""
        point, options, mu = self.point, self.options, self.point.mu
        self.shift = pull, weights
        # Running μ down much further than the tolerance asks would only spoil the linear algebra.
        least = (
            min(E("LEAST", 0.02) * options.tol * point.scale / (mu * point.pairs), 1.0)
            if mu and point.dual_error < options.tol / 2
            else 0.0
        )
        if options.step == "long":
            sigma, fraction = max(options.sigma, least), 0.95
            point.goal[:] = sigma * mu
            room = self._direction(self.d, None, 0.1)
        else:
            point.aim(self.d, 0.0, 0.0)
            if E("PS", 0):
                self.shift = 0.0, weights
            room = self._direction(self.d, None, E("ETA0", 0.5))
            predicted = point.mu_after(self.d, *np.minimum(room, 1.0))
            sigma = max(min(predicted / mu, 1.0) ** 3, least) if mu else 0.0
            if E("PS", 0):
                self.shift = pull * sigma, weights
            point.aim(self.d, sigma * mu, 1.0 if min(room) > E("W", 0) else min(room) / E("W", 0))
            room = self._direction(self.d, self.d.y, E("ETA", 0.1))
            room = self._recentre(room, sigma * mu)
            fraction = (
                max(E("FR", 0.99), 1 - E("FG", 1) * point.gap) if min(room) > E("FB", 0) else 0.9
            )
            fraction = min(fraction, 0.9999)
        primal, dual = (min(fraction * r, 1.0) for r in room)
        if len(point.form.curved):
            primal = dual = self._safeguard(primal)
        expected = (1 - primal) * point.primal_residual + primal * self.level
        point.advance(self.d, primal, dual)
        if point.primal_residual > max(1.1 * expected, options.tol / 2):  # rounding errors show
            point.damping = min(point.damping * (30 if self.careful else 1), 1e-4)
            self.careful = True
        elif point.dual_residual > 10 * point.mu * point.pairs / point.scale:
            point.damping = max(point.damping / 10, 1e-12)
        return {"sigma": sigma, "primal_step": primal, "dual_step": dual}

    def _recentre(self, room: tuple[float, float], target: float) -> tuple[float, float]:
        """Add Gondzio's centrality correctors for as long as they lengthen the step."""
        count = self.options.correctors
        for _ in range(int(E("GC", 2)) if count is None else count):
            if min(room) >= 0.9:
                break
            primal, dual = (min(1.5 * r + E("GA", 0.1), 1.0) for r in room)
            self.point.recentre(self.d, primal, dual, target)
            better = self._direction(self.spare, self.d.y, E("ETA", 0.1))
            if np.minimum(better, 1).prod() < 1.02 * np.minimum(room, 1).prod():
                break
            self.d, self.spare, room = self.spare, self.d, better
        return room

    def _direction(self, d: Vectors, guess: Array | None, eta: float) -> tuple[float, float]:
        """Solve the Newton system into `d`; return how far one can go in the primal and dual."""
        point, options, form = self.point, self.options, self.point.form
        # What PCG leaves undone lands in the linking rows' feasibility, which must keep pace with
        # the gap. A row's slack can take up some of it at no harm.
        kappa = 1 if options.step == "long" else E("KAPPA", 0.1)
        level = max(
            min(point.primal_residual / 2, E("K2", 10) * kappa * point.gap),
            kappa * min(point.gap, 1),
            options.tol / 3,
        )
        if isinstance(self.newton, Direct):
            level = max(min(point.primal_residual, point.gap), options.tol) / 10
        allowed, slack = level / form.row_weight, point.x[form.first_slack :]
        cost = (
            max(point.imbalance / 2, point.mu * point.pairs / point.scale, options.tol / 10)
            * point.scale
        )
        allowed = np.minimum(allowed, E("YR", 0.3) * cost / np.abs(point.at.y))
        k = point.data.upper[form.first_slack :]
        spare = E("ROOM", 0.1) * np.minimum(slack, np.where(k < 0, np.inf, point.at.primal[k]))
        allowed[form.slack_rows] += spare * (form.row_block[form.slack_rows] < 0)
        if options.pcg_tol is None:
            accuracy = Accuracy(0.0, eta**2 * point.mu, allowed)
        else:
            accuracy = Accuracy(options.pcg_tol, 1e-12 * point.mu, allowed)
        g = point.right_side(*self.shift, d)
        dy, left = self.newton.solve(g, accuracy, guess if options.warm_start else None)
        total, error = dy, np.inf
        for _ in range(3 if self.careful else 0):
            # Δx = Θ(AᵀΔy − r) cancels badly where Θ is huge. Solve again for what it gets wrong.
            dx = point.theta * (form.A.T @ dy - d.primal[: point.n])
            g = point.r_b - form.A @ dx
            before, error = error, np.abs(g / allowed).max(initial=0)
            if not E("RF", 1) < error < before / 2:
                break
            d.primal[: point.n] = -dx / point.theta
            dy, left = self.newton.solve(g, accuracy)
            total = total + dy
        change = np.clip(left[form.slack_rows], -spare, spare) * form.slack_sign
        room = point.complete(d._replace(y=dy), change)
        d.y[:], self.level = total, level
        return (min(room), min(room)) if self.curved else room

    def _safeguard(self, step: float) -> float:
        """Shorten the step until the convex term's quadratic model is about right along it."""
        point, form = self.point, self.point.form
        j, dx = form.curved, self.d.primal[: point.n]
        slope, curvature = form.slope(point.x), form.slope(point.x, "second_derivative")
        for _ in range(60):
            move = step * dx[j]
            surprise = (form.slope(point.x + step * dx) - slope - curvature * move) @ move
            if surprise <= step * (step * dx @ (dx / point.theta)) * E("SG", 1) + point.mu * E(
                "SM", 1
            ):
                break
            step *= 0.7
        return step
