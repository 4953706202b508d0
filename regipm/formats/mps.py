"""Reading MPS and QPS files, free or fixed."""

from __future__ import annotations

import decimal
import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from math import inf
from typing import Any

import numpy as np
import scipy.sparse as sp

from regipm.errors import InputError
from regipm.formats.text import Text, number, quoted, spelled
from regipm.problem import INFINITY, Problem

# A range is added to its right-hand side in decimal, so that both ends can be given exactly.
EXACT = decimal.Context(prec=400, traps=[])
_REFUSED = {"SOS", "SETS", "QCMATRIX", "CSECTION", "INDICATORS", "GENCONS", "PWLOBJ"}
_TITLED = _REFUSED | {"OBJSENSE", "OBJNAME", "QSECTION"}  # a word may follow on the same line
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12}) {11}")
_ALIAS = re.compile(r'\* (ROW|COLUMN|NAME) (\S+) is ("[ -~]*")\s*')
_BOUNDS: dict[str, tuple[Any, Any]] = {  # lower and upper: ... is the value given, None no change
    "LO": (..., None),
    "LI": (..., None),
    "UP": (None, ...),
    "UI": (None, ...),
    "SC": (None, ...),
    "FX": (..., ...),
    "FR": (-inf, inf),
    "MI": (-inf, None),
    "PL": (None, inf),
    "BV": (0.0, 1.0),
}
RELAXED = "integer and semi-continuous variables are relaxed to continuous ones"


def read_mps(text: Text) -> Problem:
    """Read free MPS or, failing that, fixed MPS, whose names may hold spaces."""
    failures = []
    for split in str.split, _fixed_fields:
        text.notes.clear()
        parser = _Parser(text)
        try:
            parser.parse(split)
        except InputError as error:
            failures.append((text.line, error))
        else:
            return parser.problem()
    text.line, furthest = max(failures, key=lambda failure: failure[0])
    raise furthest


def _fixed_fields(line: str) -> list[str]:
    if not line[0].isspace() or len(line.split()) < 2:
        return line.split()
    if not (fields := _FIXED.match(re.sub(r"^(.{14}|.{39})\$.*", r"\1", line).rstrip().ljust(72))):
        raise InputError("the line leaves the columns of fixed MPS that those before it keep")
    return [field.strip() for field in fields.groups() if not field.isspace()]


class _Names(dict[str, int]):
    def __init__(self, kind: str) -> None:
        self.kind = kind

    def __missing__(self, name: str) -> int:
        raise InputError(f"unknown {self.kind} {quoted(name)}")


class _Parser:
    """Each section has a method, which takes the words of one line."""

    def __init__(self, text: Text) -> None:
        self.text, self.name, self.objective, self.maximize = text, "", "", False
        self.rows, self.columns = _Names("row"), _Names("column")
        self.kinds: list[str] = []
        self.entries: list[float] = []  # row, column, value, line; row, column, …
        self.sets: dict[str, str] = {}
        self.aliases: dict[tuple[str, str], str] = {}
        self.semicontinuous: list[int] = []
        # By section or side, then by row or column: the value as written, and its line.
        self.given: dict[str, dict[int, tuple[Any, int]]] = {
            part: {} for part in ("RHS", "RANGES", "lower", "upper", "q")
        }

    def parse(self, split: Callable[[str], list[str]]) -> None:
        sections: dict[str, Callable[[list[str]], None]] = {
            "NAME": self.stray,
            "OBJSENSE": self.sense,
            "OBJNAME": self.objective_name,
            "ROWS": self.row,
            "COLUMNS": self.column,
            "RHS": lambda words: self.side("RHS", words),
            "RANGES": lambda words: self.side("RANGES", words),
            "BOUNDS": self.bound,
        } | dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION"), self.quadratic)
        section = sections["NAME"]
        for line in self.text:
            if not (words := split(line)):
                continue
            if words[0][0] == "*" and not (line[0] != "*" and words[0] in self.columns):
                self.comment(line)
            elif len(words) > 2 and self.kinds:  # nearly every line
                section(words)
            elif (key := words[0].upper()) == "ENDATA":
                return self.after_the_end()
            elif key == "NAME" and not self.kinds:
                self.name = " ".join(words[1:])
            elif len(words) > 1 and (key not in _TITLED or (self.kinds and line[0].isspace())):
                section(words)
            elif key in _REFUSED or (key == "QSECTION" and words[1:] not in ([], [self.objective])):
                raise InputError(f"{key} sections are not supported: constraints must be linear")
            elif key in sections:
                section = sections[key]
                if len(words) > 1 and key != "QSECTION":
                    section(words[1:])
            else:
                (section if section in (self.sense, self.objective_name) else self.stray)(words)
        raise InputError("the file ends without ENDATA: it is cut off")

    def after_the_end(self) -> None:
        # Some programs put the quadratic part after a first ENDATA. Ignoring it would be a guess.
        if len(re.findall(rb"(?i)[\r\n]ENDATA\s", self.text.data + b"\n")) > 1:
            raise InputError("more sections follow this ENDATA; a file must hold one problem")

    def stray(self, words: list[str]) -> None:
        raise InputError(f"{quoted(words[0])} is no MPS section, or the line is cut off")

    def comment(self, line: str) -> None:
        if line.upper().startswith("*SENSE:"):
            self.sense(line[7:].split())
        elif alias := _ALIAS.fullmatch(line):
            with suppress(ValueError):
                self.aliases[alias[1], alias[2]] = json.loads(alias[3])

    def sense(self, words: list[str]) -> None:
        if not re.fullmatch("(MAX|MIN)(IMI[SZ]E|IMUM)?", sense := " ".join(words).upper()):
            raise InputError(f"the sense must be MAX or MIN, not {quoted(' '.join(words))}")
        self.maximize = sense.startswith("MAX")

    def objective_name(self, words: list[str]) -> None:
        self.objective = " ".join(words)

    def row(self, words: list[str]) -> None:
        kind, name = words[0].upper(), words[-1]
        if len(words) != 2 or kind not in ("N", "E", "L", "G"):
            raise _malformed("N, E, L or G and a row's name", words)
        if name in self.rows:
            raise InputError(f"row {quoted(name)} is declared twice")
        if kind == "N" and not self.objective:
            self.objective = name
        self.rows[name] = len(self.kinds)
        self.kinds.append(kind)

    def column(self, words: list[str]) -> None:
        if len(words) not in (3, 5):
            raise _malformed("a column, then one or two rows with their values", words)
        if words[1] not in self.rows and words[1].upper().strip("'\"") == "MARKER":
            if words[2].upper().strip("'\"") not in ("INTORG", "INTEND"):
                raise _malformed("an INTORG or INTEND marker (SOS are not supported)", words)
            return self.text.note(RELAXED)
        j, line = self.columns.setdefault(words[0], len(self.columns)), self.text.line
        self.entries += self.rows[words[1]], j, number(words[2]), line
        if len(words) == 5:
            self.entries += self.rows[words[3]], j, number(words[4]), line

    def in_first_set(self, section: str, name: str) -> bool:
        if not (first := self.sets.setdefault(section, name) == name):
            self.text.note(f"only the first {section} set, {quoted(self.sets[section])}, is used")
        return first

    def side(self, section: str, words: list[str]) -> None:
        named = len(words) % 2
        if len(words) > 5 or (not named and words[0] not in self.rows and words[1] in self.rows):
            raise _malformed("a set's name, then one or two rows with their values", words)
        for row, word in zip(words[named::2], words[named + 1 :: 2]):
            i, value = self.rows[row], number(word, True)
            if not named or self.in_first_set(section, words[0]):
                self.once(section, i, row, word if section == "RANGES" else value)

    def once(self, part: str, index: int, name: str, value: Any) -> None:
        if index in self.given[part]:
            raise InputError(f"{part} is given twice for {quoted(name)}")
        self.given[part][index] = value, self.text.line

    def bound(self, words: list[str]) -> None:
        kind = words[0].upper()
        if kind not in _BOUNDS or len(words) > 4:
            raise _malformed(f"one of {', '.join(_BOUNDS)}, a set, a column and a value", words)
        low, up = _BOUNDS[kind]
        valued = low is ... or up is ...
        # The set's name may be left out, and a type that needs no value may have one all the same.
        named = len(words) == 4 or (
            len(words) == 3
            and (words[1] not in self.columns or (not valued and words[2] in self.columns))
            and (not valued or words[2] in self.columns)
        )
        if valued and len(words) < 3 + named:
            raise _malformed(f"a value for the {kind} bound", words)
        j = self.columns[words[1 + named]]
        value = number(words[-1], True) if len(words) > 2 + named else 0.0
        if named and not self.in_first_set("BOUNDS", words[1]):
            return
        if low is not None:
            self.given["lower"][j] = value if low is ... else low, self.text.line
        if up is not None:
            self.given["upper"][j] = value if up is ... else up, self.text.line
        if kind in ("LI", "UI", "BV", "SC"):
            self.text.note(RELAXED)
            self.semicontinuous += [j] * (kind == "SC")

    def quadratic(self, words: list[str]) -> None:
        if len(words) not in (3, 5):
            raise _malformed("two columns and a value", words)
        for other, word in zip(words[1::2], words[2::2]):
            i, j, value = self.columns[words[0]], self.columns[other], number(word)
            if i == j:
                self.once("q", j, other, value)
            elif value:
                pair = f"{quoted(words[0])} and {quoted(other)}"
                raise InputError(f"Q must be diagonal, but has an entry for {pair}")

    def each(self, part: str) -> Iterator[tuple[int, Any]]:
        """Go through a part's values again, so that errors and notes name their lines."""
        for index, (value, line) in self.given[part].items():
            self.text.line = line
            yield index, value

    def matrix(self) -> sp.csr_array:
        i, j, values, lines = np.array(self.entries, float).reshape(-1, 4).T
        shape = len(self.rows), len(self.columns)
        A = sp.csr_array((values, (i.astype(int), j.astype(int))), shape=shape)
        if A.nnz < len(values):
            firsts = np.unique(i * shape[1] + j, return_index=True)[1]
            e = np.setdiff1d(np.arange(len(values)), firsts)[0]
            row, column = list(self.rows)[int(i[e])], list(self.columns)[int(j[e])]
            self.text.line = int(lines[e])
            raise InputError(f"column {quoted(column)} is given twice in row {quoted(row)}")
        return A

    def problem(self) -> Problem:
        A, kinds, names = self.matrix(), np.array(self.kinds, str), list(self.columns)
        (m, n), rhs = A.shape, np.zeros(A.shape[0])
        for i, value in self.each("RHS"):
            if abs(value) >= INFINITY and kinds[i] not in ("N", "L" if value > 0 else "G"):
                raise InputError(f"no point can meet an infinite right-hand side, {value:g}")
            rhs[i] = value
        low, up = np.where(kinds == "L", -inf, rhs), np.where(kinds == "G", inf, rhs)
        for i, word in self.each("RANGES"):
            width = EXACT.create_decimal(spelled(word))
            down = kinds[i] == "L" or (kinds[i] == "E" and width < 0)
            width = decimal.Decimal(inf) if width.copy_abs() >= INFINITY else width.copy_abs()
            end = (EXACT.subtract if down else EXACT.add)(decimal.Decimal(str(rhs[i])), width)
            (low if down else up)[i] = float(end)
        lower, upper, q = np.zeros(n), np.full(n, inf), np.zeros(n)
        for j, value in self.each("lower"):
            lower[j] = value
        lower[self.semicontinuous] = np.minimum(lower[self.semicontinuous], 0)
        for j, value in self.each("upper"):
            if value < 0 and j not in self.given["lower"]:
                lower[j] = -inf
                self.text.note("a negative upper bound with no lower bound makes that -infinity")
            if value < lower[j]:
                raise InputError(f"{quoted(names[j])} has its lower bound above its upper, {value}")
            upper[j] = value
        for j, value in self.each("q"):
            if value > 0 if self.maximize else value < 0:
                raise InputError(f"Q is {value} at {quoted(names[j])}: the problem is not convex")
            q[j] = value
        self.text.line = 0
        kept, goal = kinds != "N", [self.rows[self.objective]] if self.objective else []
        rows = [self.aliases.get(("ROW", row), row) for row, k in zip(self.rows, kept) if k]
        return Problem(
            A[goal].sum(axis=0) if m else 0,
            A[kept],
            low[kept],
            up[kept],
            lower=lower,
            upper=upper,
            q=q,
            offset=0.0 - rhs[goal].sum(),
            maximize=self.maximize,
            name=self.aliases.get(("NAME", self.name), self.name or self.text.name),
            row_names=rows,
            column_names=[self.aliases.get(("COLUMN", name), name) for name in names],
        )


def _malformed(expected: str, words: list[str]) -> InputError:
    return InputError(f"expected {expected}, but found {quoted(' '.join(words))}")
