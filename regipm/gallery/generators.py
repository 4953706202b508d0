"""Seeded problems of any size, feasible by construction."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from regipm.errors import InputError
from regipm.network import Network
from regipm.problem import Array, Problem

MAX_COLUMNS = 10**8
# Arcs by number of nodes in the original instances. Other sizes get their family's usual density.
MNETGEN_ARCS = {32: 486, 64: 511, 128: 1171, 256: 2204}
TRIPART_ARCS = {192: 2096, 768: 8432, 1050: 24815, 1200: 16380}


def toy() -> Problem:
    """Return the thesis's one-block example, in which regularization raises ρ. See `toy_point`."""
    N, x = np.array([[1, 2, 3, 1, 5], [2, 4, 8, 8, 32]]), toy_point()[0]
    return Problem.from_blocks(
        N, np.eye(5), [N @ x[:5]], 1, linking_upper=x[:5] + x[5:], name="toy"
    )


def toy_point() -> tuple[Array, Array]:
    """Return the toy's x (the block's five, then five slacks; z = 1) and R's five values."""
    x = [1.8289, 7.8537, 0.2577, 4.074, 9.0643, 4.65, 0.704, 0.7206, 3.5957, 3.8952]
    return np.array(x), np.array([1.108, 0.0111, 1.747, 0.0122, 0.0182])


def evacuation(days: int = 1, seed: int = 0) -> Problem:
    """Return an airlift of 11 kinds of patient over some days, of PDS's kind and size.

    Each day, patients arrive at 24 field hospitals, and fly through 14 hubs to 24 hospitals at
    home. They compete for seats. Those still waiting when the last day ends cost a large penalty.
    """
    check_counts(1, days=days)
    rng, k, sites = _generator(seed, 4600 * days), 11, 62
    field, hubs, homes = np.split(np.arange(sites), [24, 38])
    # Every site has a node for arrivals and one for departures on every day. The sink is last.
    sink, share = 2 * sites * days, rng.dirichlet(np.full(k, 1.5))[:, None]
    supply, parts = np.zeros((k, sink + 1)), []

    def add(tail: Any, head: Any, cost: Any, capacity: Any = np.inf, upper: Any = np.inf) -> None:
        columns = np.broadcast_arrays(tail, head, cost, capacity)
        parts.append([*columns, np.broadcast_to(upper, (k, len(tail)))])

    for day in range(days):
        arrive = 2 * sites * day + np.arange(sites)
        leave, busy = arrive + sites, day > 0
        supply[:, arrive[field]] = 1 + rng.poisson(share * rng.uniform(200, 900, len(field)))
        add(arrive, leave, 60)
        add(leave[homes], sink, 0, upper=np.ceil(share * rng.uniform(100, 900, (k, len(homes)))))
        if day < days - 1:
            add(leave, arrive + 2 * sites, 1440)
        else:
            add(leave, sink, np.where(np.isin(range(sites), field), 66666, 33333))
        for start, end, flights, aircraft in (
            (field, hubs, 55 + 20 * busy, [200, 1000, 2000]),
            (hubs, homes, 32 + 13 * busy, [32, 68, 136, 340]),
        ):
            seats = rng.choice(aircraft, flights)
            tail, head = leave[np.resize(start, flights)], arrive[rng.choice(end, flights)]
            add(tail, head, rng.integers(70, 700, flights), seats, upper=seats)
        for tier, roads in (field, 40 + 20 * busy), (hubs, 24 + 6 * busy), (homes, 40 + 20 * busy):
            i = rng.integers(len(tier), size=roads)
            j = (i + rng.integers(1, 4, roads)) % len(tier)
            add(leave[tier[i]], arrive[tier[j]], rng.integers(40, 160, roads))
    supply[:, sink] = -supply.sum(axis=1)
    tail, head, cost, capacity, upper = (np.concatenate(part, axis=-1) for part in zip(*parts))
    name = _name("evacuation", seed, days)
    return Network(
        tail, head, supply, cost=cost, capacity=capacity, upper=upper, name=name
    ).problem()


def mnetgen(nodes: int, commodities: int, seed: int = 0, *, arcs: int | None = None) -> Problem:
    """Return a look-alike of Mnetgen: a random network, each commodity with costs of its own.

    There are about 8 arcs per node. Of them 80% have a mutual capacity, 90% individual ones, and
    30% the top cost. Each commodity has several sources and sinks.
    """
    check_counts(2, nodes=nodes)
    arcs = MNETGEN_ARCS.get(nodes, 8 * nodes) if arcs is None else arcs
    check_counts(1, commodities=commodities, arcs=arcs)
    rng, ring = _generator(seed, max(arcs, nodes) * commodities), np.arange(nodes)
    pairs = rng.choice(nodes**2, min(2 * arcs + nodes, nodes**2), replace=False)
    tail, head = _arcs(rng, arcs, (ring, np.roll(ring, -1)), np.divmod(pairs, nodes))
    count, shape = min(max(nodes // 8, 1), 16), (commodities, len(tail))
    ends = np.array([rng.choice(nodes, (2, count), replace=False) for _ in range(commodities)])
    supply, flow, capacity = _route(rng, tail, head, ends[:, 0], ends[:, 1], pieces=2, spare=0.8)
    capacity[rng.random(len(tail)) >= 0.8] = np.inf
    upper = np.where(rng.random(shape) < 0.9, np.ceil(flow) + rng.integers(10, 100, shape), np.inf)
    cost = np.where(rng.random(len(tail)) < 0.3, 100, rng.integers(1, 100, shape))
    name = _name("mnetgen", seed, nodes, commodities)
    return Network(
        tail, head, supply, cost=cost, capacity=capacity, upper=upper, name=name
    ).problem()


def tripart(commodities: int, nodes: int, seed: int = 0, *, arcs: int | None = None) -> Problem:
    """Return a look-alike of Tripart: each commodity crosses a layered network of narrow arcs."""
    check_counts(4, nodes=nodes)
    arcs = TRIPART_ARCS.get(nodes, 11 * nodes) if arcs is None else arcs
    check_counts(1, commodities=commodities, arcs=arcs)
    rng = _generator(seed, max(max(arcs, nodes) * commodities, 4 * nodes * math.isqrt(nodes)))
    width = min(2 * math.isqrt(nodes), nodes // 2)
    i, first = np.arange(nodes - width), np.arange(1, width)
    tail = np.repeat(i, width)
    head = (tail // width + 1) * width + np.tile(np.arange(width), len(i))
    skeleton = _both_ways(np.r_[i, first], np.r_[i + width, first + width - 1])
    tail, head = _arcs(rng, arcs, skeleton, _both_ways(tail[head < nodes], head[head < nodes]))
    origin, back = rng.integers(width, size=(2, commodities, 1))
    supply, _, capacity = _route(rng, tail, head, origin, nodes - 1 - back, pieces=16, spare=1.0)
    cost, name = rng.integers(1, 100, len(tail)), _name("tripart", seed, commodities, nodes)
    return Network(tail, head, supply, cost=cost, capacity=capacity, name=name).problem()


def gridgen(commodities: int, nodes: int, seed: int = 0, *, arcs: int | None = None) -> Problem:
    """Return a look-alike of Gridgen: a street grid, one origin and destination per commodity."""
    check_counts(2, nodes=nodes)
    arcs = 3 * (nodes - 1) if arcs is None else arcs
    check_counts(1, commodities=commodities, arcs=arcs)
    rng = _generator(seed, max(arcs, nodes) * commodities)
    # Nodes are numbered along a snake through the grid, which one more arc closes to a ring.
    i, side = np.arange(nodes), math.isqrt(nodes)
    below = i + 2 * (side - i % side) - 1
    streets = _both_ways(np.r_[i[:-1], i[below < nodes]], np.r_[i[1:], below[below < nodes]])
    tail, head = _arcs(rng, arcs, (i, np.roll(i, -1)), streets)
    origin = rng.integers(nodes, size=(commodities, 1))
    destination = (origin + rng.integers(1, nodes, origin.shape)) % nodes
    supply, _, capacity = _route(rng, tail, head, origin, destination, pieces=2, spare=0.5)
    cost, name = rng.integers(1, 100, len(tail)), _name("gridgen", seed, commodities, nodes)
    return Network(tail, head, supply, cost=cost, capacity=capacity, name=name).problem()


def cta(rows: int, columns: int, layers: int, seed: int = 0, *, beta: float = 1.0) -> Problem:
    """Return a controlled tabular adjustment: min ½β‖x‖² over the deviations x of a 3-D table.

    Every total is kept, no cell turns negative, and each sensitive cell (about one in ten) moves
    up or down by at least its protection level. ``x.reshape(layers, rows, columns)`` is the table
    of deviations. A layer's row and column sums are a block; the sums across layers link them.
    """
    check_counts(2, rows=rows, columns=columns, layers=layers)
    if not (isinstance(beta, Real) and 0 <= float(beta) < math.inf):
        raise InputError(f"beta must be a finite number ≥ 0, not {beta!r}")
    rng, shape = _generator(seed, rows * columns * layers), (layers, rows, columns)
    # The witness of feasibility: a deviation with no sum along any axis.
    witness = rng.uniform(-100, 100, shape).astype(np.float32)
    for axis in range(3):
        witness -= witness.mean(axis=axis, keepdims=True)
    value = np.ceil(abs(witness)) + rng.integers(1, 1000, shape, dtype=np.int16)
    level = np.trunc(0.8 * witness) * (rng.random(shape, dtype=np.float32) < 0.1)
    lower, upper = np.where(level > 0, level, -value), np.where(level < 0, level, np.inf)
    del witness, value, level  # ten million cells should fit a laptop

    layer, i, j = np.indices(shape, dtype=np.int32, sparse=True)
    m, n, top = layers * (rows + columns), math.prod(shape), layer * (rows + columns)
    sums = np.stack(np.broadcast_arrays(top + i, top + rows + j, m + i * columns + j), axis=-1)
    parts = np.broadcast_to(1.0, 3 * n), sums.ravel(), np.arange(0, 3 * n + 1, 3, dtype=np.int32)
    return Problem(
        0,
        sp.csc_array(parts, shape=(m + rows * columns, n)),
        0,
        0,
        lower=lower.ravel(),
        upper=upper.ravel(),
        q=beta,
        row_block=np.r_[np.arange(m) // (rows + columns), np.full(rows * columns, -1)],
        name=_name("cta", seed, rows, columns, layers),
    )


def check_counts(least: int, **counts: Any) -> None:
    for name, count in counts.items():
        if not isinstance(count, Integral) or isinstance(count, bool) or int(count) < least:
            raise InputError(f"{name} must be an integer ≥ {least}, not {count!r}")


def _generator(seed: int, size: int) -> np.random.Generator:
    check_counts(0, seed=seed)
    if size > MAX_COLUMNS:
        raise InputError(f"that problem is too large: about {size:,} variables, of {MAX_COLUMNS:,}")
    return np.random.default_rng(seed)


def _name(family: str, seed: int, *sizes: int) -> str:
    return "-".join(map(str, [family, *sizes, seed] if seed else [family, *sizes]))


def _both_ways(tail: Array, head: Array) -> tuple[Array, Array]:
    return np.r_[tail, head], np.r_[head, tail]


def _arcs(rng: np.random.Generator, count: int, skeleton: Any, candidates: Any) -> Any:
    """Add random candidates to a strongly connected skeleton, up to `count` distinct arcs."""
    nodes = skeleton[0].max() + 1
    fixed, free = ((tail * nodes + head)[tail != head] for tail, head in (skeleton, candidates))
    fixed = np.unique(fixed)
    extra = rng.permutation(np.setdiff1d(free, fixed))[: max(count - len(fixed), 0)]
    return np.divmod(np.sort(np.r_[fixed, extra]), nodes)


def _route(
    rng: np.random.Generator,
    tail: Array,
    head: Array,
    origins: Array,
    destinations: Array,
    pieces: int,
    spare: float,
) -> tuple[Array, Array, Array]:
    """Return supplies for these pairs, a flow that meets them, and capacities that it fits in.

    The flow goes in pieces along paths that are short under random lengths. It knows nothing of
    the costs, so the cheapest flow wants other arcs, and the capacities bind.
    """
    from scipy.sparse.csgraph import dijkstra

    nodes = tail.max() + 1
    supply, flow = np.zeros((len(origins), nodes)), np.zeros((len(origins), len(tail)))
    graph = sp.csr_array((np.ones(len(tail)), (tail.astype(np.int32), head.astype(np.int32))))
    keys = tail * nodes + head  # sorted, so in the order of graph.data
    for i, (origin, destination) in enumerate(zip(origins, destinations)):
        amount = rng.integers(10, 50, len(origin))
        supply[i, origin], supply[i, destination] = pieces * amount, -pieces * amount
        for _ in range(pieces):
            graph.data = rng.uniform(0.05, 1, len(tail))
            before = dijkstra(graph, indices=origin, return_predecessors=True)[1]
            pair, node = np.arange(len(origin)), destination
            while len(pair):  # walk all of the commodity's paths back at once
                previous = before[pair, node]
                np.add.at(flow[i], np.searchsorted(keys, previous * nodes + node), amount[pair])
                going = previous != origin[pair]
                pair, node = pair[going], previous[going]
    load = flow.sum(axis=0)
    return supply, flow, load + np.ceil(spare * load.mean() * rng.uniform(0.1, 1, len(load)))
