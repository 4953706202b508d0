"""Writing free MPS, and the ``.dec`` file with its blocks."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from decimal import Decimal
from math import inf
from pathlib import Path

import numpy as np

from regipm.errors import InputError
from regipm.formats.mps import EXACT
from regipm.formats.text import PathLike, plain, replacing
from regipm.problem import Problem

HAS_DEC = "* The blocks are in the .dec file of the same name."
_KEYWORD = re.compile(  # names that a reader of MPS or .dec, ours or another's, could mistake
    "NAME|OBJ(SENSE|NAME)|ROWS|COLUMNS|RHS|RANGES|BOUNDS|BND|MARKER|QUADOBJ|QC?MATRIX|[QC]SECTION"
    "|ENDATA|BLOCK|MASTERCONSS",
    re.IGNORECASE,
)


def write(problem: Problem, path: PathLike) -> None:
    """Save a problem as MPS, and its blocks, if any, in a ``.dec`` file of the same name.

    `read` gives the same problem back. A name ending in .gz, .bz2 or .xz is compressed. No file
    is replaced until both are complete.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"write takes a Problem, then a path, not {type(problem).__name__}")
    if problem.convex is not None:
        raise InputError("an MPS file cannot hold a convex term")
    if (name := plain(Path(path))).suffix.lower() in (".dec", ".lp", ".tntp") or not name.name:
        raise InputError(f"{path}: the file will hold MPS; give it a name that ends in .mps")
    rows = row_spellings(problem)
    files = {Path(path): _mps(problem, rows)}
    if problem.n_blocks:
        files[name.with_suffix(".dec")] = _dec(problem, rows)
    with ExitStack() as stack:
        for target, lines in files.items():
            stream = stack.enter_context(replacing(target))
            stream.writelines(f"{line}\n".encode() for line in lines)
            stream.flush()


def row_spellings(problem: Problem) -> list[str]:
    return _spellings(map(problem.row_name, range(problem.A.shape[0])))


def _spellings(names: Iterable[str]) -> list[str]:
    """Return the names as distinct single words, unchanged where they are such already."""
    words: dict[str, None] = {}
    for i, name in enumerate(names):
        word = name if name.isprintable() else ascii(name)
        word = re.sub(r"""^[*$]|[ \\'"]""", "_", word) or "_"
        while word in words or _KEYWORD.fullmatch(word):
            word += f"_{i}"
        words[word] = None
    return list(words)


def _mps(p: Problem, rows: list[str]) -> Iterator[str]:
    columns = _spellings(map(p.column_name, range(len(p.c))))
    title, cost = _spellings([p.name]), _spellings([*rows, "objective"])[-1]
    yield from [HAS_DEC] * bool(p.n_blocks)
    renamed = ("NAME", title, [p.name]), ("ROW", rows, p.row_names)
    for kind, words, names in *renamed, ("COLUMN", columns, p.column_names):
        yield from (
            f"* {kind} {w} is {json.dumps(n)}" for w, n in zip(words, names or ()) if w != n
        )
    yield from [f"NAME {title[0]}", *["OBJSENSE", "    MAX"] * p.maximize, "ROWS", f" N {cost}"]
    sides, ranges = [f" RHS {cost} {-p.offset}"] * bool(p.offset), []
    for row, low, up in zip(rows, p.row_lower.tolist(), p.row_upper.tolist()):
        # A free row is an L row with an infinite bound, since readers drop a second N row.
        kind, side = ("E", up) if low == up else ("G", low) if abs(low) < abs(up) else ("L", up)
        yield f" {kind} {row}"
        sides += [f" RHS {row} {min(side, 1e30)}"] * bool(side)
        if -inf < low < up < inf:
            ranges.append(f" RANGES {row} {EXACT.subtract(Decimal(str(up)), Decimal(str(low)))}")
    yield "COLUMNS"
    for j, (column, c) in enumerate(zip(columns, p.c.tolist())):
        entries = slice(p.A.indptr[j], p.A.indptr[j + 1])
        yield f" {column} {cost} {c}"
        for i, value in zip(p.A.indices[entries].tolist(), p.A.data[entries].tolist()):
            yield f" {column} {rows[i]} {value}"
    yield from ["RHS", *sides, *["RANGES"] * bool(ranges), *ranges, "BOUNDS"]
    for column, low, up in zip(columns, p.lower.tolist(), p.upper.tolist()):
        if low == -inf:
            yield f" {'FR' if up == inf else 'MI'} BND {column}"
        elif low:
            yield f" LO BND {column} {low}"
        if up < inf:
            yield f" UP BND {column} {up}"
    if p.q.any():
        yield "QUADOBJ"
        yield from (f" {columns[j]} {columns[j]} {p.q[j]}" for j in np.flatnonzero(p.q))
    yield "ENDATA"


def _dec(problem: Problem, rows: list[str]) -> Iterator[str]:
    yield from ["PRESOLVED", "0", "NBLOCKS", str(problem.n_blocks)]
    order = np.argsort(problem.row_block, kind="stable")
    starts = np.flatnonzero(np.diff(problem.row_block[order], prepend=-1))
    linking, *blocks = np.split(order, starts)
    for number, members in enumerate(blocks, 1):
        yield from [f"BLOCK {number}", *(rows[i] for i in members)]
    yield from ["MASTERCONSS", *(rows[i] for i in linking)]
