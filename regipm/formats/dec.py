"""Block structure in the ``.dec`` files of GCG and SCIP."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from regipm.errors import InputError
from regipm.formats.text import Text, integer, quoted
from regipm.formats.writer import row_spellings
from regipm.problem import Problem

_SETTINGS = ("PRESOLVED", "NBLOCKS", "CONSDEFAULTMASTER", "INCOMPLETE")
_VARIABLES = ("BLOCKVARS", "MASTERVARS", "LINKINGVARS")


def read_dec(text: Text, problem: Problem) -> Problem:
    """Return the problem with the file's blocks."""
    names = enumerate(problem.row_names or ())
    rows = {name: i for i, name in names if not re.fullmatch(r"BLOCK( \d+)?|MASTERCONSS", name)}
    rows |= {name: i for i, name in enumerate(row_spellings(problem))}  # as `write` spells them

    def all_words() -> Iterator[str]:
        for line in text.records("\\"):
            yield from [line] if line in rows else line.split()

    words, settings = all_words(), dict[str, int]()
    block, blocks = None, dict[int, int]()

    def value(key: str, high: int = 2**30) -> int:
        if (word := next(words, None)) is None:
            raise InputError(f"the file is cut off after {key}")
        return integer(word, key, high=high)

    for word in words:
        if word in rows and block is not None:
            if blocks.setdefault(rows[word], block) != block:
                raise InputError(f"row {quoted(word)} is listed in two places")
        elif (key := word.upper()) in _SETTINGS:
            settings[key] = value(key)
            if settings.get("PRESOLVED"):
                raise InputError("PRESOLVED 1 describes a presolved problem, not the one given")
        elif key in ("BLOCK", "BLOCKCONSS"):
            block = value(key, settings.get("NBLOCKS", 2**30))
        elif key in ("MASTERCONSS", "MASTERCONS"):
            block = -1
        elif key in _VARIABLES:
            raise InputError(f"{key} is not supported: give the blocks by their rows")
        else:
            raise InputError(f"unknown {'keyword' if block is None else 'row'} {quoted(word)}")
    found = sorted(set(blocks.values()) - {-1})
    if "NBLOCKS" not in settings or len(found) != settings["NBLOCKS"]:
        declared = settings.get("NBLOCKS", "missing")
        raise InputError(f"NBLOCKS is {declared}, but the file ends after {len(found)} blocks")
    text.line, labels = 0, np.full(problem.A.shape[0], -1)
    labels[list(blocks)] = list(blocks.values())
    return problem.replace(row_block=np.where(labels < 0, -1, np.searchsorted(found, labels)))
