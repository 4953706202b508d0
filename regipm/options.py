"""The solver's settings, and the methods that are presets of them."""

from __future__ import annotations

import dataclasses
import difflib
import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from regipm.errors import InputError

_DIRECT = {"newton": "direct"}
_PCG = {
    "step": "long",
    "newton": "pcg",
    "preconditioner": "power_series",
    "pcg_tol": 1e-2,
    "warm_start": False,
    "drop_inactive": True,
}
_THESIS = {"delta": 1.0, "weights": "x/z", "growth": 1, "correctors": 0, "start": "mehrotra"}
PRESETS: dict[str, dict[str, Any]] = {
    "auto": {},
    "ip": _THESIS | _DIRECT | {"regularization": "none"},
    "rip": _THESIS | _DIRECT | {"delta": 1e-3, "weights": "cost", "growth": 0, "scope": "all"},
    "qipm": _THESIS | _PCG | {"regularization": "none"},
    "ripm": _THESIS | _PCG,
    "pipm": _THESIS | _PCG | {"regularization": "proximal"},
}
CHOICES: dict[str, tuple[Any, ...]] = {
    "method": tuple(PRESETS),
    "start": ("auto", "mehrotra", "uniform"),
    "step": ("mehrotra", "long"),
    "newton": ("auto", "direct", "pcg"),
    "regularization": ("none", "quadratic", "proximal"),
    "weights": ("ones", "x/z", "z/x", "1/u2", "cost", "capacity"),
    "growth": (0, 1, 2),
    "scope": ("blocks", "slacks", "all"),
    "preconditioner": ("auto", "power_series", "diagonal", "active"),
} | dict.fromkeys(
    ("warm_start", "drop_inactive", "fallback", "presolve", "scale", "verbose"), (True, False)
)
_NUMBERS: dict[str, tuple[type, Any, str]] = {
    "delta": (Real, lambda v: 0 <= v < math.inf, "a finite number ≥ 0"),
    "sigma": (Real, lambda v: 0 < v < 1, "between 0 and 1"),
    "pcg_tol": (Real, lambda v: 0 < v < 1, "between 0 and 1"),
    "tol": (Real, lambda v: 0 < v < 1, "between 0 and 1"),
    "time_limit": (Real, lambda v: v >= 0, "a number of seconds ≥ 0"),
    "terms": (Integral, lambda v: v >= 0, "an integer ≥ 0"),
    "correctors": (Integral, lambda v: v >= 0, "an integer ≥ 0"),
    "max_iterations": (Integral, lambda v: v >= 0, "an integer ≥ 0"),
    "threads": (Integral, lambda v: v >= 1, "an integer ≥ 1"),
}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """The settings of a solve, as `Result.options` holds them. See ``docs/options.md``.

    The defaults are those of ``method="auto"``. None leaves the choice to the solver.
    """

    method: str = "auto"
    start: str = "auto"
    step: str = "mehrotra"
    sigma: float = 0.1
    correctors: int | None = None
    newton: str = "auto"
    regularization: str = "quadratic"
    delta: float | None = None
    weights: str = "capacity"
    growth: int = 0
    scope: str = "blocks"
    preconditioner: str = "auto"
    terms: int = 0
    pcg_tol: float | None = None
    warm_start: bool = True
    drop_inactive: bool = False
    fallback: bool = True
    presolve: bool = True
    scale: bool = True
    tol: float = 1e-6
    max_iterations: int = 250
    time_limit: float | None = None
    threads: int | None = None
    verbose: bool = False

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            name, value = field.name, getattr(self, field.name)
            if isinstance(value, np.generic):
                vars(self)[name] = value = value.item()
            if name in CHOICES:
                valid = isinstance(value, str | Real) and value in CHOICES[name]
                wanted = "one of " + ", ".join(map(repr, CHOICES[name]))
            else:
                kind, test, wanted = _NUMBERS[name]
                valid = isinstance(value, kind) and not isinstance(value, bool) and test(value)
                valid |= value is None and field.default is None
            if not valid:
                raise InputError(f"{name} must be {wanted}, not {value!r}")


def resolve(method: str = "auto", **overrides: Any) -> Options:
    """Return the options of a method, with some of them overridden."""
    known = [field.name for field in dataclasses.fields(Options)]
    for name in sorted(overrides.keys() - known):
        close = difflib.get_close_matches(name, known, 1)
        hint = f"did you mean {close[0]!r}?" if close else f"the options are {', '.join(known)}"
        raise InputError(f"unknown option {name!r}; {hint}")
    preset = PRESETS.get(str(method), {})
    return Options(method=method, **preset | overrides)
