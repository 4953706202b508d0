"""Other forms of a flow problem: quadratic costs, two-way arcs, minimum congestion."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from regipm.errors import InputError
from regipm.gallery.generators import check_counts
from regipm.problem import Problem


def quadratic(problem: Problem, seed: int = 0) -> Problem:
    """Add Σ qⱼxⱼ² to the cost, with each qⱼ uniform on [0, √|mean c|]."""
    check_counts(0, seed=seed)
    q = np.random.default_rng(seed).uniform(0, np.sqrt(abs(problem.c.mean())), len(problem.c))
    q *= -2 if problem.maximize else 2  # a Problem means ½ q x²
    return problem.replace(q=problem.q + q, name=f"quadratic {problem.name}".strip())


def nonoriented(problem: Problem) -> Problem:
    """Let flow run both ways on each arc, at the same cost, sharing the arc's capacity.

    Each Nᵢ becomes [N −N] and each Lᵢ [L L]: the problem's columns, then their reverses.
    """
    _check_flow(problem)
    reverse = sp.diags_array(np.where(problem.row_block < 0, 1.0, -1.0)) @ problem.A
    names = problem.column_names
    return problem.replace(
        A=sp.hstack([problem.A, reverse], format="csc"),
        **{key: np.tile(getattr(problem, key), 2) for key in ("c", "q", "lower", "upper")},
        column_names=names and [*names, *(f"{name}.reverse" for name in names)],
        name=f"nonoriented {problem.name}".strip(),
    )


def congestion(problem: Problem) -> Problem:
    """Minimize the largest ratio of an arc's total flow, both ways, to its capacity.

    Costs and the commodities' own bounds are dropped. A single variable for the ratio would be a
    dense column, so each capacity has a copy of it, and one more block ties the copies together.
    They come after the columns of `nonoriented`, and the objective is their common value.
    """
    flow = nonoriented(problem)
    arcs = np.flatnonzero((flow.row_block < 0) & np.isfinite(flow.row_upper))
    if not (l := len(arcs)) or np.any(flow.row_lower[arcs] > 0):
        raise InputError("minimum congestion needs linking rows of the form flow ≤ capacity")
    m, n = flow.A.shape
    copies = sp.csc_array((-flow.row_upper[arcs], (arcs, np.arange(l))), shape=(m, l))
    ties = sp.eye_array(l - 1, l) - sp.eye_array(l - 1, l, k=1)
    row_lower, row_upper = (
        np.r_[side, np.zeros(l - 1)] for side in (flow.row_lower, flow.row_upper)
    )
    row_lower[arcs], row_upper[arcs] = -np.inf, 0
    rows, columns = flow.row_names, flow.column_names
    return Problem(
        np.r_[np.zeros(n), np.full(l, 1 / l)],
        sp.block_array([[flow.A, copies], [None, ties]], format="csc"),
        row_lower,
        row_upper,
        row_block=np.r_[flow.row_block, np.full(l - 1, flow.row_block.max() + 1)],
        name=f"congestion {problem.name}".strip(),
        row_names=rows and [*rows, *(f"tie[{j}]" for j in range(1, l))],
        column_names=columns and [*columns, *(f"ratio[{j}]" for j in range(1, l + 1))],
    )


def _check_flow(problem: Problem) -> None:
    if not problem.n_blocks or problem.convex:
        raise InputError("this form needs a flow problem with blocks and without a convex term")
    N = problem.A[problem.row_block >= 0]
    ends = np.maximum((N > 0).sum(axis=0), (N < 0).sum(axis=0))
    unit = abs(N).sum(axis=0) == N.count_nonzero(axis=0)
    for j in np.flatnonzero((ends > 1) | ~unit | (problem.lower != 0)).tolist():
        raise InputError(
            f"this form needs a flow problem, but variable {problem.column_name(j)!r} is no arc: "
            "an arc has +1 at its tail, −1 at its head, and the lower bound 0"
        )
