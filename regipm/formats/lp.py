"""CPLEX LP files, parsed by highspy."""

from __future__ import annotations

import bisect
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from regipm.errors import InputError
from regipm.formats.mps import RELAXED
from regipm.formats.text import Text, quoted
from regipm.problem import Problem

_SECTION = re.compile(r"(?i)subject\s+to|such\s+that|s\.?t\.?|(?P<bounds>bounds?)")
_CONSTANT = re.compile(r"(?:[^<>=]*[-+:]\s*)?(\d+\.?\d*(?:[eE][-+]?\d+)?)\s*[-+<>=]")


def read_lp(text: Text) -> Problem:
    # highspy passes over some faults in silence and never names a line, so we look too.
    lines = [(text.line, line) for line in text.records("\\")]
    if not lines or not re.match(r"(?i)m(in|ax)(imi[sz]e|imum)?(\s|$)", lines[0][1]):
        text.line = lines[0][0] if lines else 0
        raise InputError("an LP file must start with Minimize or Maximize")
    if lines[-1][1].split()[-1].lower() != "end":
        raise InputError("the file ends without End: it is cut off")
    in_rows = False
    ends: list[int] = []  # how many lines there are up to the end of each statement
    for n, (text.line, line) in enumerate(lines[:-1]):
        if line.lower() == "sos":
            raise InputError("SOS sections are not supported: constraints must be linear")
        if section := _SECTION.fullmatch(line):
            ends, in_rows = [*ends, n], not section["bounds"]
        elif in_rows and (constant := _CONSTANT.match(line)) and float(constant[1]):
            raise InputError(f"the constant {constant[1]} must move to the right-hand side")
        elif re.search(r"[<>=]\s*[^\s<>=]", line):
            ends.append(n + 1)
    if (model := _parse(lines)) is None:
        good = bisect.bisect(ends, False, key=lambda n: _parse([*lines[:n], (0, "end")]) is None)
        text.line, line = lines[[*ends, len(lines)][good] - 1]
        raise InputError(f"the statement that ends with {quoted(line)} is not valid CPLEX LP")
    text.line, lp, hessian = 0, model.lp_, model.hessian_
    a, n = lp.a_matrix_, lp.num_col_
    kinds, lower = np.array([int(kind) for kind in lp.integrality_] or [0] * n), lp.col_lower_
    if kinds.any():
        text.note(RELAXED)
        lower = np.where(kinds > 1, np.minimum(lower, 0), lower)  # semi-continuous: 0 is allowed
    Q = sp.csc_array((hessian.value_, hessian.index_, hessian.start_)) if hessian.dim_ else None
    if Q is not None and (mixed := sp.tril(Q, -1).nonzero())[0].size:
        pair = " and ".join(quoted(lp.col_names_[ends[0]]) for ends in mixed[::-1])
        text.line = next((number for number, line in lines if "*" in line), 0)
        raise InputError(f"Q must be diagonal, but has an entry for {pair}")
    return Problem(
        lp.col_cost_,
        sp.csc_array((a.value_, a.index_, a.start_), shape=(lp.num_row_, n)),
        lp.row_lower_,
        lp.row_upper_,
        lower=lower,
        upper=lp.col_upper_,
        q=None if Q is None else Q.diagonal(),
        offset=lp.offset_,
        maximize=int(lp.sense_) < 0,
        name=text.name,
        row_names=lp.row_names_ or None,
        column_names=lp.col_names_ or None,
    )


def _parse(lines: list[tuple[int, str]]) -> Any:
    try:
        import highspy
    except ImportError:
        raise InputError("LP files need the 'highs' extra: pip install highspy") from None
    highs = highspy._core._Highs()  # the public subclass prints a banner before it can be hushed
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.setOptionValue("large_matrix_value", np.inf)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "model.lp")
        copy.write_text("".join(f"{line}\n" for _, line in lines), "utf-8")
        failed = highs.readModel(str(copy)) == highspy.HighsStatus.kError
    return None if failed else highs.getModel()
