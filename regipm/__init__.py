"""Regularized interior-point methods for block-angular problems."""

from regipm import convex, gallery
from regipm.convex import ConvexTerm
from regipm.errors import InputError
from regipm.formats import read, write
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
    "read",
    "gallery",
    "sweep",
    "write",
]
