"""The spectrum of P = D⁻¹CᵀB⁻¹C, which decides how good the power-series preconditioner is."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.linalg import eigh, eigvalsh_tridiagonal
from scipy.sparse.linalg import LinearOperator, eigsh, splu

from regipm.errors import InputError
from regipm.problem import Array
from regipm.result import Iterate

DENSE_LIMIT = 400  # linking rows; past it, ρ comes from Lanczos's method


class Bounds(NamedTuple):
    """Upper bounds on ρ, the sharpest first. e is P's eigenvector, G = VΓVᵀ and v = Vᵀe."""

    rayleigh: float  # eᵀGe / eᵀDe
    eigenvector: float  # maxⱼ γⱼ / ((eⱼ/vⱼ)² Θ₀ⱼ + γⱼ)
    diagonal: float  # maxⱼ Gⱼⱼ / Dⱼⱼ; NaN unless G is diagonal


class Schur:
    """The normal equations' matrix in blocks, AΘAᵀ = [B C; Cᵀ D], with D = Θ₀ + G.

    `A` has a column for each slack of a linking row, which `is_slack` marks. The attributes `B`,
    `C`, `D` and `G` are sparse matrices, and `theta0` is the diagonal of Θ₀.

    >>> Schur([[1, 1, 0], [1, 0, 1]], [0, -1], [False, False, True], theta=[1, 1, 1]).radius()
    ... # doctest: +ELLIPSIS
    0.2499...
    """

    def __init__(self, A: Any, row_block: ArrayLike, is_slack: ArrayLike, theta: ArrayLike) -> None:
        A, linking, theta = sp.csr_array(A, dtype=float), np.less(row_block, 0), np.array(theta)
        if linking.all() or not linking.any():
            raise InputError("a Schur complement needs both blocks and linking rows")
        N, L, Theta = A[~linking], A[linking], sp.diags_array(np.where(is_slack, 0.0, theta))
        self.B, self.C, self.G = N @ Theta @ N.T, N @ Theta @ L.T, L @ Theta @ L.T
        self.theta0 = L.power(2) @ np.where(is_slack, theta, 0.0)
        self.D = self.G + sp.diags_array(self.theta0)

    @classmethod
    def at(cls, iterate: Iterate) -> Schur:
        """Return the blocks at an iterate, as the solver's ``callback=`` gets it."""
        form = iterate.form
        return cls(form.A, form.row_block, form.is_slack, iterate.theta)

    def coupling(self, v: Array) -> Array:
        """Return CᵀB⁻¹C v. The Schur complement's product is ``D @ v - coupling(v)``."""
        return self.C.T @ self._factor.solve(self.C @ v)

    def dense(self) -> Array:
        """Return S = D − CᵀB⁻¹C as a dense matrix."""
        return self.D.toarray() - self._dense_coupling

    def spectrum(self) -> Array:
        """Return all eigenvalues of P, in ascending order. The algebra is dense."""
        return np.clip(eigh(self._dense_coupling, self.D.toarray(), eigvals_only=True), 0, 1)

    def radius(self) -> float:
        """Return ρ, the largest eigenvalue of P."""
        return float(np.clip(self._top[0], 0, 1))

    def bounds(self) -> Bounds:
        """Return the three upper bounds on ρ."""
        e, gamma = self._top[1], self.G.diagonal()
        v, diagonal = e, float(np.max(gamma / self.D.diagonal()))
        if sp.triu(self.G, 1).count_nonzero():
            gamma, V = eigh(self.G.toarray())
            v, diagonal = V.T @ e, np.nan
        above, below = gamma.clip(0) * v**2, self.theta0 * e**2
        ratios = np.divide(above, above + below, out=np.zeros(len(e)), where=above > 0)
        return Bounds(float(above.sum() / (above + below).sum()), float(ratios.max()), diagonal)

    @cached_property
    def _factor(self) -> Any:
        # A network block has a dependent row. C lies in B's range, so a tiny shift is harmless.
        diagonal = self.B.diagonal()
        shifted = self.B + sp.diags_array(np.where(diagonal > 0, 1e-14 * diagonal, 1))
        return splu(shifted.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})

    @cached_property
    def _dense_coupling(self) -> Array:
        panels = (self.C[:, j : j + 64].toarray() for j in range(0, self.C.shape[1], 64))
        return np.hstack([self.C.T @ self._factor.solve(panel) for panel in panels])

    @cached_property
    def _top(self) -> tuple[float, Array]:
        """Solve CᵀB⁻¹C e = ρ D e: P's eigenproblem, in a symmetric form."""
        l = self.D.shape[0]
        if l <= DENSE_LIMIT or not self.C.count_nonzero():
            values, vectors = eigh(self._dense_coupling, self.D.toarray())
        else:
            operator = LinearOperator((l, l), self.coupling, dtype=float)
            start = np.random.default_rng(0).normal(size=l) / np.sqrt(self.D.diagonal())
            settings = {"which": "LA", "v0": start, "ncv": min(l, 100), "tol": 1e-6}
            values, vectors = eigsh(operator, 1, self.D.tocsc(), **settings)
        return values[-1], vectors[:, -1]


def ritz_values(steps: ArrayLike, ratios: ArrayLike) -> Array:
    """Estimate the preconditioned matrix's eigenvalues from PCG's own coefficients.

    `steps` are its step lengths, and `ratios` the weights with which each direction enters the
    next. Together they make the tridiagonal matrix of Lanczos's method.
    """
    a = np.asarray(steps, float)
    b = np.asarray(ratios, float)[: len(a) - 1]
    return eigvalsh_tridiagonal(1 / a + np.r_[0, b / a[:-1]], np.sqrt(b) / a[:-1])


def ritz_estimate(steps: ArrayLike, ratios: ArrayLike, terms: int = 0) -> float:
    """Estimate ρ from below, from PCG preconditioned by the power series up to P^terms."""
    return float(max(0, 1 - ritz_values(steps, ratios)[0]) ** (1 / (terms + 1)))
