"""Multicommodity flow: from a network to its block-angular problem, and back to flows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from regipm.errors import InputError
from regipm.problem import Array, Problem
from regipm.result import Result

if TYPE_CHECKING:
    import pandas as pd


class Network:
    """Commodities that share the arcs of a directed network.

    Parameters
    ----------
    tail, head : array_like of int
        Each arc's ends. Nodes count from 0.
    supply : array_like, commodities × nodes
        What enters the network at each node; a demand is negative.
    cost, upper, allowed : array_like, broadcast to commodities × arcs
        The unit cost, the commodity's own bound, and whether it may use the arc at all.
    capacity : array_like
        Each arc's bound on its total flow, or with `bundle` each bundle's. Infinite means none.
    bundle : array_like of int, optional
        Each arc's index into `capacity`, or −1. The arcs of a bundle share its capacity.
    nodes, commodities : sequence, optional
        Labels. The default is 1, 2, …. With node labels the problem's columns get names too.

    Examples
    --------
    >>> supply = [[3, 0, -3], [0, 1, -1]]
    >>> Network([0, 0, 1], [1, 2, 2], supply, cost=[1, 5, 1], capacity=3).problem()
    <Problem: LP, 9 rows, 6 columns, 18 nonzeros, 2 blocks, 3 linking rows>
    """

    def __init__(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        supply: ArrayLike,
        *,
        cost: ArrayLike = 0.0,
        capacity: ArrayLike = np.inf,
        upper: ArrayLike = np.inf,
        allowed: ArrayLike = True,
        bundle: ArrayLike | None = None,
        nodes: Sequence[Any] | None = None,
        commodities: Sequence[Any] | None = None,
        name: str = "",
    ) -> None:
        self.supply = _array("supply", supply)
        if self.supply.ndim != 2:
            raise InputError("supply must have one row per commodity and one column per node")
        (k, m), n = self.supply.shape, np.size(tail)
        self.tail, self.head = _index("tail", tail, n, 0, m), _index("head", head, n, 0, m)
        self.cost, self.upper = _array("cost", cost, (k, n)), _array("upper", upper, (k, n))
        self.allowed = _array("allowed", allowed, (k, n), bool)
        size = n if bundle is None else np.size(capacity)
        self.capacity = _array("capacity", capacity, (size,))
        self.bundle = _index("bundle", np.arange(n) if bundle is None else bundle, n, -1, size)
        self.nodes = list(range(1, m + 1) if nodes is None else nodes)
        self.commodities = list(range(1, k + 1) if commodities is None else commodities)
        if (len(self.commodities), len(self.nodes)) != (k, m):
            raise InputError(f"supply asks for {k} commodity labels and {m} node labels")
        self.name, self._labelled = name, nodes is not None

    @classmethod
    def from_tables(cls, arcs: pd.DataFrame, demands: pd.DataFrame, name: str = "") -> Network:
        """Build a network from two pandas tables.

        `arcs` has the columns ``tail``, ``head``, ``cost`` and, optionally, ``capacity`` (blank:
        none). `demands` has ``origin``, ``destination``, ``demand`` and, optionally, ``commodity``.
        Rows of one commodity are the same good: any of its origins may serve any of its
        destinations. Without that column, each origin is a commodity.
        """
        import pandas as pd

        tail, head = _column(arcs, "arcs", "tail"), _column(arcs, "arcs", "head")
        ends, nodes = pd.factorize(np.column_stack([tail, head]).ravel())
        titles = [str(title).strip().lower() for title in getattr(demands, "columns", ())]
        by = "commodity" if "commodity" in titles else "origin"
        commodity, commodities = pd.factorize(_column(demands, "demands", by))
        amount = _column(demands, "demands", "demand", least=0)
        supply = np.zeros((len(commodities), len(nodes)))
        for end, sign in ("origin", 1), ("destination", -1):
            labels = _column(demands, "demands", end)
            node = pd.Index(nodes, dtype=object).get_indexer(labels)
            for i in np.flatnonzero(node < 0):
                raise InputError(f"demands, row {demands.index[i]}: no arc touches {labels[i]!r}")
            np.add.at(supply, (commodity, node), sign * amount)
        return cls(
            ends[0::2],
            ends[1::2],
            supply,
            cost=_column(arcs, "arcs", "cost", least=-np.inf),
            capacity=_column(arcs, "arcs", "capacity", least=0, blank=np.inf),
            nodes=list(nodes),
            commodities=list(commodities),
            name=name,
        )

    def problem(self) -> Problem:
        """Return the minimum-cost flow problem.

        Its columns are each commodity's allowed arcs in turn. Its rows are each commodity's nodes
        (outflow − inflow = supply), then a linking row for each finite capacity.
        """
        k, m = self.supply.shape
        commodity, arc = (i.astype(np.int32) for i in np.nonzero(self.allowed))
        # The added entry is where bundle −1 looks.
        finite = np.append(self.capacity != np.inf, False)
        finite[:-1] &= np.isin(np.arange(len(self.capacity)), self.bundle)
        link = np.where(finite, k * m + np.cumsum(finite) - 1, 0).astype(np.int32)[self.bundle]
        l, n = int(finite.sum()), len(arc)
        # Three entries per column. The third is 0 on an arc without a capacity; Problem drops it.
        rows = [commodity * m + self.tail[arc], commodity * m + self.head[arc], link[arc]]
        values = np.tile([1.0, -1.0, 1.0], n)
        values[2::3] = finite[self.bundle][arc]
        A = sp.csc_array(
            (values, np.column_stack(rows).ravel(), np.arange(0, 3 * n + 1, 3, dtype=np.int32)),
            shape=(k * m + l, n),
        )
        goods, nodes = _unique(self.commodities), _unique(self.nodes)
        arcs = _unique(f"{nodes[t]}->{nodes[h]}" for t, h in zip(self.tail, self.head))
        first_arc = dict(zip(self.bundle[::-1].tolist(), arcs[::-1]))
        row_names = [f"balance[{good},{node}]" for good in goods for node in nodes]
        row_names += [f"capacity[{first_arc[j]}]" for j in np.flatnonzero(finite)]
        column_names = (f"flow[{goods[i]},{arcs[a]}]" for i, a in zip(commodity, arc))
        return Problem(
            self.cost[self.allowed],
            A,
            np.r_[self.supply.ravel(), np.full(l, -np.inf)],
            np.r_[self.supply.ravel(), self.capacity[finite[:-1]]],
            upper=self.upper[self.allowed] if np.any(self.upper != np.inf) else None,
            row_block=np.repeat([*range(k), -1], [*[m] * k, l]),
            name=self.name,
            row_names=row_names,
            column_names=list(column_names) if self._labelled else None,
        )

    def flows(self, result: Result | ArrayLike) -> pd.DataFrame:
        """Return the flows of a result (or of its x): a row per arc, a column per commodity.

        The index is the arcs' (tail, head) labels, in the order in which they were given.
        """
        import pandas as pd

        x = result.x if isinstance(result, Result) else result
        flow = np.zeros(self.allowed.shape)
        if np.shape(x) != (n := np.count_nonzero(self.allowed),):
            raise InputError(f"the solution has {np.size(x)} variables, but this network has {n}")
        flow[self.allowed] = x
        nodes = pd.Index(self.nodes, tupleize_cols=False)
        arcs = pd.MultiIndex.from_arrays(
            [nodes[self.tail], nodes[self.head]], names=["tail", "head"]
        )
        return pd.DataFrame(flow.T, arcs, pd.Index(self.commodities, name="commodity"))

    def __repr__(self) -> str:
        return (
            f"<Network{f' {self.name!r}' if self.name else ''}: {len(self.nodes):,} nodes, "
            f"{len(self.tail):,} arcs, {len(self.commodities):,} commodities>"
        )


def _array(
    name: str, value: Any, shape: tuple[int, ...] | None = None, kind: type = float
) -> Array:
    try:
        array: Array = np.array(value, dtype=kind)
        return np.broadcast_to(array, array.shape if shape is None else shape)
    except (TypeError, ValueError):
        wanted = f" that fit the shape {shape}" if shape else ""
        raise InputError(f"{name} must hold numbers{wanted}") from None


def _index(name: str, value: Any, size: int, low: int, high: int) -> Array:
    index = _array(name, value, (size,))
    for a in np.flatnonzero(~np.isin(index, np.arange(low, high))):
        raise InputError(f"{name} is {index[a]:g} at arc {a}; expected one of {low} … {high - 1}")
    return index.astype(np.int32)


def _column(
    table: Any, title: str, name: str, least: float | None = None, blank: float | None = None
) -> Array:
    """Return a table's column: labels, or numbers from `least` up. With `blank` it is optional."""
    import pandas as pd

    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError(f"{title} must be a pandas DataFrame with at least one row")
    found = [i for i, column in enumerate(table.columns) if str(column).strip().lower() == name]
    if not found and blank is not None:
        return np.full(len(table), blank)
    if len(found) != 1:
        raise InputError(f"{title} needs one column {name!r}; it has {list(table.columns)}")
    given = table.iloc[:, found[0]]
    values, bad, wanted = given.to_numpy(object), given.isna().to_numpy(), "a name"
    if least is not None:
        values = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
        values = values if blank is None else np.where(bad, blank, values)
        bad = ~((values >= least) & (np.isfinite(values) | (values == blank)))
        wanted = "a number ≥ 0" if least == 0 else "a number"
    for i in np.flatnonzero(bad):
        shown = given.tolist()[i]
        raise InputError(f"{title}, row {table.index[i]}: {name} is {shown!r}; expected {wanted}")
    return values


def _unique(labels: Iterable[Any]) -> list[str]:
    """Return labels as text, with #2, #3, … after repeats such as parallel arcs."""
    seen: Counter[str] = Counter()
    names = []
    for text in map(str, labels):
        seen[text] += 1
        names.append(text if seen[text] == 1 else f"{text}#{seen[text]}")
    return names
