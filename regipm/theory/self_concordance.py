"""The parameter of the barrier F(x) = ½qx² − ln x − ln(u − x), which depends on α = qu² alone."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from regipm.errors import InputError
from regipm.problem import Array


def T(x: ArrayLike, q: float, u: float) -> Array:
    """Return F′(x)² / F″(x), for 0 < x < u."""
    x = np.asarray(x, float)
    return (q * x - 1 / x + 1 / (u - x)) ** 2 / (q + 1 / x**2 + 1 / (u - x) ** 2)


def supremum(alpha: float) -> float:
    """Return the supremum of T, which is the smallest valid barrier parameter.

    >>> round(supremum(10), 5)
    3.79034
    """
    if not 0 <= alpha <= 1e20:
        raise InputError(f"alpha must be between 0 and 1e20, not {alpha}")
    if alpha <= 1:
        return 1.0  # approached at both ends, and never reached
    # The peak hugs the upper end, so search over the logarithm of the distance from it.
    grid = np.linspace(-20, -0.01, 400)
    best = grid[np.argmax(T(1 - np.exp(grid), alpha, 1))]
    near = best - 0.06, min(best + 0.06, -0.01)
    peak = minimize_scalar(lambda s: -T(1 - np.exp(s), alpha, 1), bounds=near)
    return max(1.0, -float(peak.fun))


def nu(q: ArrayLike, u: ArrayLike) -> Array:
    """Return the thesis's parameter max(1, qu²) of each variable. A problem's ν is their sum.

    It is infinite for a regularized variable with no upper bound: pass a bound that the
    constraints imply.
    """
    return np.maximum(1, np.multiply(q, np.where(np.greater(q, 0), u, 0) ** 2))
