"""PDS, the patient evacuation problem, for any horizon: cut from a longer public file."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from regipm.errors import InputError
from regipm.gallery.generators import check_counts
from regipm.gallery.public import at_hand, entries, fetch
from regipm.problem import Problem

COMMODITIES = 11


def pds(days: int) -> Problem:
    """Return the Patient Distribution System problem over 1 to 100 days.

    The shortest public file at hand that is long enough is used; failing that, one is downloaded.
    Raises `Unavailable` if neither works. `evacuation` needs no file.
    """
    from regipm.formats import read

    check_counts(1, days=days)
    files = {int(e["name"][4:]): e for e in entries() if e["name"].startswith("pds-")}
    if not (enough := sorted(d for d in files if d >= days)):
        raise InputError(f"PDS ends at {max(files)} days; gallery.evacuation({days}) goes further")
    length = next((d for d in enough if at_hand(files[d])), enough[0])
    problem = read(fetch(files[length]["name"]), blocks=None)
    # The equality rows come first, commodity after commodity.
    balance = problem.row_lower == problem.row_upper
    labels = np.where(balance, np.arange(len(balance)) // (balance.sum() // COMMODITIES), -1)
    problem = problem.replace(row_block=labels, name=f"pds-{days}")
    return problem if length == days else _cut(problem, days)


def _cut(problem: Problem, days: int) -> Problem:
    """Keep the first days. Node 0 is the source, node 1 the sink and the last a collector."""
    (rows, n), c, upper = problem.A.shape, problem.c, problem.upper
    m, A = (rows - problem.n_linking) // COMMODITIES, problem.A.tocoo()
    tail, head, link = np.full((3, n), -1)
    linking = problem.row_block[A.row] < 0
    for end, entry in (tail, ~linking & (A.data > 0)), (head, A.data < 0), (link, linking):
        end[A.col[entry]] = A.row[entry]
    offset, tail, head = tail - tail % m, tail % m, head % m

    # Carry-over arcs lead from one day to the next. Where they end is the new collector.
    carry_over, last = (c == 0) & np.isfinite(upper) & (link < 0), 2
    for _ in range(days):
        last = head[carry_over & (tail == last)].max()
    s = np.unique(head[tail == 0])[days - 1]

    # An arc that leaves the horizon goes to the collector, at the price of a patient left behind.
    late = (head >= last) & (head != m - 1)
    keep = ((tail < last) | (tail == m - 1)) & ~(late & (tail == 0))
    c = np.where(late & (c != 0), np.where((s < tail) & (tail <= s + 26), 66666.0, 33333.0), c)
    upper, link = np.where(late, np.inf, upper), np.where(late, -1, link)
    tail, head = offset + np.minimum(tail, last), offset + np.minimum(head, last)

    row, column = np.r_[tail, head, link], np.tile(np.arange(n), 3)
    entry = (row >= 0) & keep[column]
    values = np.repeat([1.0, -1.0, 1.0], n)
    matrix = sp.csc_array((values[entry], (row[entry], column[entry])), shape=(rows, n))
    kept = np.where(
        problem.row_block < 0, np.isin(np.arange(rows), link[keep]), np.arange(rows) % m <= last
    )
    return Problem(
        c[keep],
        matrix[:, keep][kept],
        problem.row_lower[kept],
        problem.row_upper[kept],
        upper=upper[keep],
        row_block=problem.row_block[kept],
        name=problem.name,
        row_names=[problem.row_name(i) for i in np.flatnonzero(kept).tolist()],
        column_names=[problem.column_name(j) for j in np.flatnonzero(keep).tolist()],
    )
