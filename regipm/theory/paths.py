"""Central paths of small problems, to full accuracy."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lstsq, null_space
from scipy.optimize import linprog

from regipm.errors import InputError
from regipm.problem import Array, Problem


def central_path(problem: Problem, mu: ArrayLike, delta: ArrayLike = 0.0) -> Array:
    """Return, for each μ, the x that minimizes  objective + μ (½ Σ δ x² − Σ ln slack).

    Every finite bound of a row or variable has a slack, unless it is an equality. `delta` is a
    scalar or one value per variable. The algebra is dense: this is for pictures, not for solving.

    >>> box = Problem(c=[1], A=[[1]], row_upper=2)
    >>> central_path(box, [1e9, 1e-3]).round(3).tolist()
    [[1.0], [0.001]]
    """
    mus, R, n = np.asarray(mu, float), np.asarray(delta, float), len(problem.c)
    if problem.convex or not (np.all((mus > 0) & (mus < np.inf)) and np.all(R >= 0)):
        raise InputError("a central path needs a linear or quadratic problem, mu > 0 and delta ≥ 0")
    rows = np.vstack([problem.A.toarray(), np.eye(n)])
    low, up = np.r_[problem.row_lower, problem.lower], np.r_[problem.row_upper, problem.upper]
    E, e = rows[low == up], up[low == up]  # E x = e
    G, h = np.vstack([rows, -rows]), np.r_[up, -low]  # G x ≤ h
    kept = np.isfinite(h) & np.tile(low < up, 2)
    G, h, Z = G[kept], h[kept], null_space(E)
    c, q = (-problem.c, -problem.q) if problem.maximize else (problem.c, problem.q)

    # Start from a point whose smallest slack is as large as can be, up to 1.
    padded = np.c_[G, np.ones(len(G))], h, np.c_[E, np.zeros(len(E))], e
    start = linprog(np.r_[np.zeros(n), -1], *padded, bounds=[(None, None)] * n + [(0, 1)])
    if not start.success or start.x[-1] <= 0:
        raise InputError("there is no central path: no point is strictly inside the constraints")

    def centre(x: Array, mu: float) -> Array:
        for _ in range(500):
            scaled = G / (h - G @ x)[:, None]
            gradient = Z.T @ ((c + q * x) / mu + R * x + scaled.sum(axis=0))
            root = np.vstack([scaled, np.diag(np.sqrt(q / mu + R))]) @ Z  # of the Hessian
            half = lstsq(root.T, gradient)[0]
            decrement = np.linalg.norm(half)
            x = x - Z @ lstsq(root, half)[0] / (1 + decrement)  # so damped, x stays inside
            if decrement < 1e-5:
                return x
        raise InputError(f"found no minimizer at mu = {mu:g}: is the feasible set unbounded?")

    # Newton's method is quick only near the path, so walk down it from far above.
    x, path = start.x[:-1], np.empty((*mus.shape, n))
    level = max(mus.max(initial=0), np.abs(c + q * x).sum() * (1 + np.abs(x).max()))
    for index in sorted(np.ndindex(mus.shape), key=lambda i: -mus[i]):
        while level > 10 * mus[index]:
            x = centre(x, level := level / 10)
        path[index] = x = centre(x, level := float(mus[index]))
    return path
