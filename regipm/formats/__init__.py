"""Problems from files and to files. See ``docs/formats.md``."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from pathlib import Path

from regipm.errors import InputError
from regipm.formats.dec import read_dec
from regipm.formats.lp import read_lp
from regipm.formats.mps import read_mps
from regipm.formats.networks import MNETGEN, read_mnetgen, read_pairs, read_tntp
from regipm.formats.text import PathLike, Text, existing, plain
from regipm.formats.writer import HAS_DEC, write
from regipm.problem import Problem
from regipm.structure import find_blocks

__all__ = ["read", "write"]


def read(path: PathLike, blocks: PathLike | None = "auto") -> Problem:
    """Read an MPS, QPS, CPLEX LP, Mnetgen, origin-destination or TNTP file, plain or compressed.

    Parameters
    ----------
    path : path
        The file. For Mnetgen, any of the four or their stem; for TNTP, ``X_net.tntp``.
    blocks : "auto", path or None
        "auto" takes a network's commodities, the blocks that `write` saved, or else those that
        `find_blocks` finds. A path names a ``.dec`` file. None means no blocks.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file's name, not {type(path).__name__}")
    if not isinstance(blocks, str | os.PathLike | None):
        raise InputError(f"blocks must be 'auto', None or a .dec file's name, not {blocks!r}")
    with Text(locate(path)) as text:
        problem = _reader(text)(text)
    if blocks == "auto" and text.data.startswith(HAS_DEC.encode()):
        dec = existing(plain(text.path).with_suffix(".dec"))
        blocks = dec if os.path.exists(dec) else blocks
    return with_blocks(problem, blocks)


def with_blocks(problem: Problem, blocks: PathLike | None) -> Problem:
    if blocks is None:
        return problem.replace(row_block=None) if problem.n_blocks else problem
    if blocks == "auto":
        return problem if problem.n_blocks else problem.replace(row_block=find_blocks(problem))
    with Text(blocks) as text:
        return read_dec(text, problem)


def locate(path: PathLike) -> Path:
    """Return the file that `path` stands for, which for a Mnetgen stem is its ``.nod`` file."""
    nod = existing(Path(f"{path}.nod"))
    return nod if os.path.exists(nod) and not os.path.isfile(path) else Path(path)


def _reader(text: Text) -> Callable[[Text], Problem]:
    """Tell the format from the first word, and from the name where that does not say."""
    suffix, first = plain(text.path).suffix.lower(), next(text.records("~"), "").lower()
    if not first:
        raise InputError("the file is empty")
    if suffix in MNETGEN:
        return read_mnetgen
    if first.startswith("<"):
        return read_tntp
    if re.match(r"\*|(name|rows|objsense|objname)\b", first) or suffix in (".mps", ".qps"):
        return read_mps
    if re.match(r"\\|min|max", first) or suffix == ".lp":
        return read_lp
    if re.match(r"\d+(\s|$)", first):
        return read_pairs
    raise InputError("this is not the start of an MPS, LP, origin-destination or TNTP file")
