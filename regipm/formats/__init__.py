"""Problems from files and to files. See ``docs/formats.md``."""

from __future__ import annotations

from regipm.formats.mps import read_mps
from regipm.formats.text import PathLike, Text
from regipm.problem import Problem
from regipm.structure import find_blocks

__all__ = ["read"]


def read(path: PathLike, blocks: PathLike | None = "auto") -> Problem:
    """Read a problem from a file."""
    with Text(path) as text:
        problem = read_mps(text)
    return problem.replace(row_block=find_blocks(problem)) if blocks == "auto" else problem
