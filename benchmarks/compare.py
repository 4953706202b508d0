"""Time regipm against HiGHS and Clarabel: python benchmarks/compare.py [instance ...]

Each solver gets its own process, the same threads and a tolerance of 1e-6. Reading, loading and
compiling are not timed. A peer is stopped once it has taken the target's multiple of our time.
"""

import argparse
import multiprocessing
import os
import pickle
import tempfile
import time
from operator import attrgetter
from pathlib import Path

import numpy as np
import psutil
from peers import PEERS

import regipm

# How many times faster than the best peer we aim to be. On PDS the aim concerns interior points.
TARGETS = {
    "planar100": 5,
    "planar300": 10,
    "grid10": 10,
    "mnetgen-256-256": 3,
    "tripart-20-1200": 3,
    "pds-20": 1.5,
    "pds-40": 1.5,
    "ken-18": 1,
    "cta-50-50-100": 100,
}


def ours(p, threads):
    for name in "evacuation-1", "mnetgen-64-64":  # these load the kernels, serial and threaded
        regipm.solve(regipm.gallery.load(name), preconditioner="active")
    return lambda: attrgetter("x", "row_duals")(regipm.solve(p, threads=threads))


def work(solver, path, threads, pipe):
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS prints a banner
    try:
        run = (PEERS | {"regipm": ours})[solver](pickle.loads(path.read_bytes()), threads)
        pipe.send(None)
        began = time.perf_counter()
        x = run()
        pipe.send((time.perf_counter() - began, x))
    except Exception as error:
        pipe.send(error)


def measure(solver, path, threads, limit):
    """Return the seconds, the solution (None if stopped at the limit) and the peak memory in MB."""
    context = multiprocessing.get_context("spawn")
    pipe, far_end = context.Pipe()
    process = context.Process(target=work, args=(solver, path, threads, far_end))
    process.start()
    far_end.close()
    try:
        answer, peak, began = pipe.recv(), 0, time.perf_counter()
        while answer is None:
            peak = max(peak, psutil.Process(process.pid).memory_info().rss)
            if peak > psutil.virtual_memory().total / 2:
                raise RuntimeError("it took half of the machine's memory")
            if pipe.poll(0.02):
                answer = pipe.recv()
            elif time.perf_counter() - began > limit:
                answer = limit, None
    finally:
        process.kill()
        process.join()
    if isinstance(answer, Exception):
        raise answer
    return *answer, peak / 1e6


def violation(p, x):
    """The largest violation of a row or a bound, relative to the largest right-hand side or x."""
    v, low, high = np.r_[p.A @ x, x], np.r_[p.row_lower, p.lower], np.r_[p.row_upper, p.upper]
    return np.maximum(low - v, v - high).max() / (1 + np.abs(v).max())


def lower_bound(p, y):
    """The Lagrangian bound for row duals y, which stands in for an optimum that nobody published.

    Variables with no curvature and no upper bound are flows, so none exceeds the total supply.
    """
    y = np.clip(
        y, np.where(p.row_upper < np.inf, -np.inf, 0), np.where(p.row_lower > -np.inf, np.inf, 0)
    )
    d, supply = p.c - p.A.T @ y, p.row_upper[p.row_block >= 0].clip(0).sum()
    best = np.divide(-d, p.q, out=np.where(d < 0, supply, -supply), where=p.q > 0)
    x = np.clip(best, p.lower, p.upper)
    return p.objective(x) + y @ (
        np.where(y > 0, p.row_lower, np.where(y < 0, p.row_upper, 0)) - p.A @ x
    )


def compare(name, threads, path):
    p, target = regipm.gallery.load(name), TARGETS.get(name, 1)
    path.write_bytes(pickle.dumps(p))
    seconds, (x, y), memory = measure("regipm", path, threads, np.inf)
    known = regipm.gallery.catalog().query("name == @name").optimum.dropna()
    optimum = known.iloc[0] if len(known) else lower_bound(p, y)

    def check(x):
        error = max(abs(p.objective(x) / optimum - 1), violation(p, x))
        return f"error {error:.0e}" + ("" if error <= 1e-6 else " (above tolerance)")

    cells = [name, f"{target:g}×", f"{seconds:.2f} s, {memory:.0f} MB, {check(x)}"]
    for peer in PEERS:
        try:
            taken, x, memory = measure(peer, path, threads, 1.02 * target * seconds)
        except (RuntimeError, EOFError) as error:
            cells.append(f"failed: {error}")
            continue
        ratio = f"{taken / seconds:.2f}×, {memory:.0f} MB"
        cells.append(f"> {target:g}×, {memory:.0f} MB" if x is None else f"{ratio}, {check(x)}")
    print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=list(TARGETS))
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    print("| Instance | Target | regipm |", " | ".join(PEERS), "|\n" + "|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name in args.instances:
            compare(name, args.threads, Path(folder, "problem.pickle"))
