"""Regularized interior-point methods for block-angular problems."""

import importlib
from types import ModuleType

from regipm import convex, gallery
from regipm.convex import ConvexTerm
from regipm.errors import InputError
from regipm.formats import read, write
from regipm.interfaces.scipy import linprog
from regipm.ipm import solve
from regipm.network import Network
from regipm.options import Options
from regipm.problem import Problem
from regipm.result import Iterate, Result, Status
from regipm.structure import find_blocks
from regipm.sweeps import sweep

__all__ = [
    "ConvexTerm",
    "InputError",
    "Iterate",
    "Network",
    "Options",
    "Problem",
    "Result",
    "Status",
    "convex",
    "find_blocks",
    "linprog",
    "read",
    "gallery",
    "solve",
    "sweep",
    "write",
]


def __getattr__(name: str) -> ModuleType:
    """Load the teaching modules on first use, as they bring Matplotlib and Jupyter with them."""
    if name in ("plots", "theory", "widgets"):
        return importlib.import_module(f"regipm.{name}")
    raise AttributeError(f"module 'regipm' has no attribute {name!r}")
