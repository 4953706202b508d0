"""Problems in one call: public instances, seeded generators, and other forms of a flow problem.

>>> load("evacuation-1")
<Problem 'evacuation-1': LP, 1,462 rows, 3,729 columns, 8,415 nonzeros, 11 blocks, 87 linking rows>
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable

from regipm.errors import InputError
from regipm.gallery.forms import congestion, nonoriented, quadratic
from regipm.gallery.generators import cta, evacuation, gridgen, mnetgen, toy, toy_point, tripart
from regipm.gallery.horizons import pds
from regipm.gallery.public import Unavailable, catalog, entries, fetch
from regipm.problem import Problem

__all__ = [
    "Unavailable",
    "catalog",
    "congestion",
    "cta",
    "evacuation",
    "fetch",
    "gridgen",
    "load",
    "mnetgen",
    "nonoriented",
    "pds",
    "quadratic",
    "toy",
    "toy_point",
    "tripart",
]

_PATTERNS: dict[str, Callable[..., Problem]] = {
    "toy": toy,
    "pds-DAYS": pds,
    "evacuation-DAYS[-SEED]": evacuation,
    "mnetgen-NODES-COMMODITIES[-SEED]": mnetgen,
    "tripart-COMMODITIES-NODES[-SEED]": tripart,
    "gridgen-COMMODITIES-NODES[-SEED]": gridgen,
    "cta-ROWS-COLUMNS-LAYERS[-SEED]": cta,
}


def load(name: str, *, stand_in: str | Problem | None = None) -> Problem:
    """Return the problem of that name, such as ``"afiro"``, ``"pds-1"`` or ``"cta-30-30-100"``.

    A public instance that is out of reach raises `Unavailable`, unless there is a `stand_in`: a
    generated problem, or its name. That is then returned, under a name that says what it is.
    """
    try:
        return _load(str(name))
    except Unavailable:
        if stand_in is None:
            raise
    problem = stand_in if isinstance(stand_in, Problem) else _load(stand_in)
    return problem.replace(name=f"{problem.name} (generated stand-in for {name})".strip())


def _load(name: str) -> Problem:
    from regipm.formats import read

    for pattern, build in _PATTERNS.items():
        regex = re.sub("[A-Z]+", r"\\d{1,18}", pattern.replace("[", "(").replace("]", ")?"))
        if re.fullmatch(regex, name.lower()):
            return build(*map(int, name.split("-")[1:]))
    public = {entry["name"].lower(): entry["name"] for entry in entries()}
    if name.lower() in public:
        name = public[name.lower()]
        return read(fetch(name)).replace(name=name)
    close = difflib.get_close_matches(name.lower(), public, 1, 0.75)
    close = [p for p in _PATTERNS if name.lower().startswith(p.split("-")[0])] or close
    hint = f"did you mean {close[0]}?" if close else f"try {', '.join(_PATTERNS)} or a public name"
    raise InputError(f"the gallery has no {name!r}; {hint}")
