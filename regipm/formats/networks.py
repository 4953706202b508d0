"""Network files: origin-destination, Mnetgen and TNTP."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import scipy.sparse as sp

from regipm.convex import bpr
from regipm.errors import InputError
from regipm.formats.text import (
    MAX_COLUMNS,
    MAX_ROWS,
    Text,
    existing,
    integer,
    number,
    plain,
    quoted,
)
from regipm.network import Network
from regipm.problem import Array, Problem

MNETGEN = (".nod", ".arc", ".sup", ".mut")
# A field's kind: the integers allowed, or the least real number.
Kind = range | float
REAL = -np.inf


def read_pairs(text: Text) -> Problem:
    lines = text.records("#")
    nodes, arcs, pairs = _header(lines, "nodes", "arcs", "pairs")
    node = range(1, nodes + 1)
    roads = _table(lines, arcs, tail=node, head=node, cost=REAL, capacity=0)
    trips = _table(lines, pairs, origin=node, destination=node, demand=0)
    if next(lines, None):
        raise InputError(f"the file goes on after the {arcs} arcs and {pairs} pairs it declares")
    text.line, (tail, head, cost, capacity) = 0, roads.T
    origins, supply = _supply(trips, nodes, arcs)
    return Network(
        tail - 1,
        head - 1,
        supply,
        cost=cost,
        capacity=capacity,
        commodities=origins,
        name=text.name,
    ).problem()


def read_mnetgen(text: Text) -> Problem:
    def part(suffix: str) -> Text:
        return Text(existing(plain(text.path).with_suffix(suffix)))

    with part(".nod") as nod:
        k, nodes, n, mutual = _header(
            nod.records("#"), "commodities", "nodes", "arcs", "capacities"
        )
        _check_size(k, nodes, n)
    node, good, pointer = range(1, nodes + 1), range(-1, k + 1), range(mutual + 1)

    def goods(commodity: float) -> slice:
        if not commodity:
            raise InputError("commodity is 0; they count from 1, and -1 means all")
        return slice(None) if commodity < 0 else slice(int(commodity) - 1, int(commodity))

    with part(".mut") as mut:
        capacity = dict(_rows(mut.records("#"), pointer=pointer[1:], capacity=-1))
        if len(capacity) < mutual:
            raise InputError(f"the file ends after {len(capacity)} of {mutual} capacities")
    with part(".arc") as arc:
        arcs: dict[tuple[float, ...], int] = {}
        cost, upper, allowed = np.zeros((k, n)), np.zeros((k, n)), np.zeros((k, n), bool)
        kinds: dict[str, Kind] = {"name": REAL, "tail": node, "head": node, "commodity": good}
        kinds |= {"cost": REAL, "capacity": -1, "pointer": pointer}
        for name, tail, head, commodity, price, bound, shared in _rows(arc.records("#"), **kinds):
            if (a := arcs.setdefault((name, tail - 1, head - 1, shared - 1), len(arcs))) == n:
                raise InputError(f"there are more different arcs than the {n} declared")
            if allowed[place := (goods(commodity), a)].any():
                raise InputError(f"arc {name:g} is given twice for one commodity")
            allowed[place], cost[place], upper[place] = True, price, np.inf if bound < 0 else bound
        if len(arcs) < n:
            raise InputError(f"the file ends after {len(arcs)} of {n} arcs")
    with part(".sup") as sup:
        supply = np.zeros((k, nodes))
        for i, commodity, amount in _rows(sup.records("#"), node=node, commodity=good, supply=REAL):
            supply[goods(commodity), int(i) - 1] += amount
        for i in np.flatnonzero(abs(supply.sum(1)) > 1e-6 * abs(supply).sum(1)):
            raise InputError(f"commodity {i + 1}'s supplies do not sum to 0: is the file cut off?")
    text.line, limits = 0, np.array([capacity[j] for j in pointer[1:]])
    _, tails, heads, bundle = np.reshape(list(arcs), (-1, 4)).T
    return Network(
        tails,
        heads,
        supply,
        cost=cost,
        upper=upper,
        allowed=allowed,
        capacity=np.where(limits < 0, np.inf, limits),
        bundle=bundle,
        name=text.name,
    ).problem()


def read_tntp(text: Text) -> Problem:
    """Return the traffic equilibrium problem: the last columns are the roads' total flows."""
    lines = text.records("~")
    tags = _metadata(lines)
    name = re.fullmatch(r"(?i)(.*)_net(\b.*)", plain(text.path).name)
    if not name or not {"NUMBER OF NODES", "NUMBER OF LINKS"} <= tags.keys():
        raise InputError("expected a file X_net.tntp with <NUMBER OF NODES> and <NUMBER OF LINKS>")
    nodes, n = int(tags["NUMBER OF NODES"]), int(tags["NUMBER OF LINKS"])
    node = range(1, nodes + 1)
    kinds: dict[str, Kind] = {"tail": node, "head": node, "capacity": 0, "length": REAL, "time": 0}
    kinds |= {"b": 0, "power": 0, "speed": REAL, "toll": REAL}
    roads = _table(map(_road, lines), n, **kinds)
    if next(lines, None):
        raise InputError(f"the file goes on after the {n} links it declares")
    text.line, (tail, head, capacity, length, time, b, power, _, toll) = 0, roads.T
    with Text(existing(text.path.with_name(f"{name[1]}_trips{name[2]}"))) as trips:
        origins, supply = _supply(_trips(trips, node), nodes, n)
    flow = Network(
        tail - 1,
        head - 1,
        supply,
        capacity=0,
        allowed=(tail >= tags.get("FIRST THRU NODE", 1)) | (tail == np.c_[origins]),
        nodes=node,
        commodities=origins,
    ).problem()
    m, first = flow.A.shape[0] - n, flow.A.shape[1]
    names = [flow.row_name(m + j).removeprefix("capacity[")[:-1] for j in range(n)]
    price = tags.get("TOLL FACTOR", 0) * toll + tags.get("DISTANCE FACTOR", 0) * length
    return Problem(
        np.r_[flow.c, price],
        sp.hstack([flow.A, -sp.eye_array(m + n, n, k=-m)]),
        flow.row_upper,
        flow.row_upper,
        row_block=flow.row_block,
        convex=bpr(time, np.where(b > 0, capacity, 1), b, power, columns=first + np.arange(n)),
        name=name[1],
        row_names=[*map(flow.row_name, range(m)), *(f"total[{road}]" for road in names)],
        column_names=[*(flow.column_names or ()), *names],
    )


def _metadata(lines: Iterator[str]) -> dict[str, float]:
    tags: dict[str, float] = {}
    for line in lines:
        if not (tag := re.fullmatch(r"<([^>]*)>\s*(.*)", line)):
            break
        if (key := " ".join(tag[1].upper().split())) == "END OF METADATA":
            return tags
        if key.startswith(("NUMBER OF", "FIRST THRU")):
            tags[key] = integer(tag[2], key)
        elif key.endswith(("FACTOR", "OD FLOW")):
            tags[key] = number(tag[2])
    raise InputError("expected metadata in angle brackets, up to <END OF METADATA>")


def _road(line: str) -> str:
    """Keep a link's first nine fields. The speed and the toll may be left out before a ';'."""
    return " ".join([*line.rstrip(";").split(), *["0", "0"] * line.endswith(";")][:9])


def _trips(text: Text, node: range) -> Array:
    lines, origin, trips = text.records("~"), "missing", list[list[float]]()
    total = _metadata(lines).get("TOTAL OD FLOW", 0)
    for line in lines:
        if line.lower().startswith("origin"):
            origin = str(integer(line[6:].strip(), "Origin", 1, len(node)))
        else:
            entries = (f"{origin} {e.replace(':', ' ')}" for e in line.split(";") if e.strip())
            trips += _rows(entries, origin=node, destination=node, demand=0)
    table = np.reshape(trips, (-1, 3))
    if (found := table[:, 2].sum()) < total * (1 - 1e-4):
        raise InputError(f"the file ends after {found:.8g} trips, but <TOTAL OD FLOW> is {total}")
    return table


def _header(lines: Iterator[str], *names: str) -> list[int]:
    counts: list[int] = []
    for line in lines:
        if len(counts) + len(words := line.split()) > len(names):
            break
        counts += [integer(w, f"the number of {n}") for w, n in zip(words, names[len(counts) :])]
        if len(counts) == len(names):
            return counts
    raise InputError(f"the file must start with the numbers of {', '.join(names)}")


def _rows(lines: Iterator[str], **kinds: Kind) -> Iterator[list[Any]]:
    for line in lines:
        if len(words := line.split()) != len(kinds):
            raise InputError(f"expected {', '.join(kinds)}, but found {quoted(' '.join(words))}")
        yield [_field(word, *named) for word, named in zip(words, kinds.items())]


def _field(word: str, name: str, kind: Kind) -> float:
    if isinstance(kind, range):
        return integer(word, name, kind.start, kind.stop - 1)
    if (value := number(word)) < kind:
        raise InputError(f"{name} is {word}, below {kind}")
    return value


def _table(lines: Iterator[str], count: int, **kinds: Kind) -> Array:
    rows = list(_rows(islice(lines, count), **kinds))
    if len(rows) < count:
        raise InputError(f"the file ends after {len(rows)} of {count} rows of {', '.join(kinds)}")
    return np.reshape(rows, (count, len(kinds)))


def _supply(trips: Array, nodes: int, arcs: int) -> tuple[list[int], Array]:
    """Make a commodity of each origin."""
    origin, destination, demand = trips[(trips[:, 2] > 0) & (trips[:, 0] != trips[:, 1])].T
    origins, commodity = np.unique(origin.astype(int), return_inverse=True)
    _check_size(len(origins), nodes, arcs)
    supply = np.zeros((len(origins), nodes))
    np.add.at(supply, (commodity, origin.astype(int) - 1), demand)
    np.subtract.at(supply, (commodity, destination.astype(int) - 1), demand)
    return origins.tolist(), supply


def _check_size(commodities: int, nodes: int, arcs: int) -> None:
    if not commodities:
        raise InputError("there is no demand, and so no commodity")
    if commodities * nodes > MAX_ROWS or commodities * arcs > MAX_COLUMNS:
        raise InputError(
            f"{commodities:,} commodities on {nodes:,} nodes and {arcs:,} arcs pass the limit of "
            f"{MAX_ROWS:,} rows or {MAX_COLUMNS:,} columns"
        )
