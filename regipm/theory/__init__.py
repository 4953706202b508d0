"""The quantities that the course studies, computed plainly with SciPy and apart from the solver."""

from regipm.theory.paths import central_path
from regipm.theory.self_concordance import T, nu, supremum
from regipm.theory.spectral import Bounds, Schur, ritz_estimate, ritz_values

__all__ = ["Bounds", "Schur", "T", "central_path", "nu", "ritz_estimate", "ritz_values", "supremum"]
