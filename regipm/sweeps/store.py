"""A sweep's results file: a header, then a line of JSON for each finished run."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from regipm.errors import InputError
from regipm.options import Options, resolve
from regipm.problem import Problem

Row = dict[str, Any]
FORMAT = {"format": "regipm-sweep", "version": 1}


def key(run: Row) -> Options:
    """Return what decides a run's outcome."""
    return dataclasses.replace(resolve(**run), threads=None, verbose=False)


def save(path: Path, run: Row, row: Row) -> None:
    _append(path, {"options": _strict(run), "result": _strict(row)})


def resume(path: Path, problem: Problem) -> dict[Options, Row]:
    """Return the runs in a results file, and leave it ready for more."""
    header, done = FORMAT | {"fingerprint": _fingerprint(problem), "problem": problem.name}, {}
    try:
        with open(path, "a+b") as file:
            file.seek(0)
            first = file.readline(2**16)
            if not first.endswith(b"\n") and json.dumps(header).encode().startswith(first):
                file.truncate(0)
                _append(path, header)
                return {}
            _check_header(path, first, header)
            *lines, torn = file.read().split(b"\n")
            for number, line in enumerate(lines, 2):
                try:
                    record = json.loads(line)
                    run, row = _lenient(record["options"]), _lenient(record["result"])
                except (ValueError, LookupError, TypeError, AttributeError):
                    raise InputError(f"{path}, line {number}: not a run; delete it") from None
                with suppress(InputError):  # an option that only another release knows
                    done[key(run)] = row
            file.truncate(file.tell() - len(torn))
    except OSError as error:
        raise InputError(f"{path}: cannot keep results there: {error.strerror}") from None
    return done


def _check_header(path: Path, line: bytes, header: Row) -> None:
    found = None
    with suppress(ValueError):
        found = json.loads(line) if line.endswith(b"\n") else None
    if not isinstance(found, dict) or found.get("format") != FORMAT["format"]:
        raise InputError(f"{path} exists and is not a sweep's results file; choose another name")
    if found.get("version") != FORMAT["version"]:
        raise InputError(f"{path} has format version {found.get('version')!r}; update regipm")
    if found.get("fingerprint") != header["fingerprint"]:
        raise InputError(
            f"{path} holds the runs of another problem ({found.get('problem') or 'unnamed'!r}); "
            "choose another name"
        )


def _append(path: Path, record: Row) -> None:
    with open(path, "ab") as file:
        file.write(json.dumps(record).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())


def _strict(row: Row) -> Row:
    """JSON has no NaN or infinity, so they are kept as text."""
    return {
        k: str(v) if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()
    }


def _lenient(row: Row) -> Row:
    return {k: float(v) if v in ("nan", "inf", "-inf") else v for k, v in row.items()}


def _fingerprint(p: Problem) -> str:
    """Hash a problem's numbers, not its names. Files depend on it: it must never change."""
    parts = [(*p.A.shape, p.offset, p.maximize), p.A.indptr, p.A.indices, p.A.data, p.row_block]
    parts += [p.c, p.q, p.lower, p.upper, p.row_lower, p.row_upper]
    if (term := p.convex) is not None:
        # A function is known by its values, rounded so that other processors agree.
        j = term.indices(len(p.c))
        low = np.where(np.isfinite(p.lower[j]), p.lower[j], np.minimum(p.upper[j], 1) - 1)
        x = low + 0.375 * np.minimum(p.upper[j] - low, 1)
        functions = term.value, term.derivative, term.second_derivative
        with np.errstate(all="ignore"):
            parts += [j, *(np.nan_to_num(np.asarray(f(x), np.float32)) for f in functions)]
    digest = hashlib.sha256()
    for part in parts:
        digest.update(np.ascontiguousarray(part, "<f8").data)
    return digest.hexdigest()
