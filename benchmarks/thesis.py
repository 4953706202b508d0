"""Rerun the thesis's experiment, and write the counts that notebook 11 reads.

    python benchmarks/thesis.py              # data/thesis_runs.csv; see docs/thesis.md
    python benchmarks/thesis.py --full       # every setting on every instance: days on one core

Each run is saved as it ends, so the same command resumes after an interruption. Runs are limited
by their iterations and never by time, so the counts repeat.
"""

import argparse
import hashlib
import sys
from pathlib import Path

import pandas as pd

import regipm
from regipm import gallery
from regipm.options import resolve

ROOT = Path(__file__).resolve().parents[1]
SETTINGS = ["method", "weights", "growth", "delta", "pcg_tol", "scope", "max_iterations"]
COUNTS = ["status", "iterations", "pcg_iterations", "fallback_iterations", "objective"]


def seeds(*names, count=3):
    return [f"{name}-{seed}" for name in names for seed in range(1, count + 1)]


def plan(full):
    """Yield (study, form, instances, grid of options). Every instance also gets qipm."""
    count = 10 if full else 3
    small = ["pds-1", "pds-2", "planar30", "grid1", "grid3"]
    small += seeds("mnetgen-16-16", "tripart-4-48", "gridgen-16-50", count=count)
    middle = ["pds-5", "planar50", "grid5"]
    middle += seeds("mnetgen-32-32", "mnetgen-64-64", "tripart-8-96", "gridgen-64-101", count=count)
    large = ["planar100", "mnetgen-128-64-1", "tripart-16-192-1", "gridgen-128-257-1"]
    long = ["pds-10", "pds-15", "pds-20", "pds-25", "pds-30"]
    forms = ["pds-1", "grid1", "planar30", *seeds("gridgen-16-50", count=count)]
    law = ["pds-1", "planar30", "grid1", *seeds("mnetgen-16-16", "gridgen-16-50", count=2)]
    if full:
        large += ["grid8", "grid10", "planar300", "mnetgen-256-256-1", "tripart-20-1200-1"]
        large += ["gridgen-320-1025-1"]
        small = middle = forms = law = small + middle + large + long
    both, scopes = ["ripm", "pipm"], ["blocks", "slacks", "all"]

    def deltas(low, high, step=1):
        powers = range(low - 4, high + 3) if full else range(low, high + 1, step)
        return [float(f"1e{power}") for power in powers]

    yield "delta", "oriented", small, {"method": both, "delta": deltas(-4, 2)}
    yield "delta", "oriented", middle, {"method": both, "delta": deltas(-1, 1)}
    # δ has the units of its weights, so each choice is tried where it has an effect.
    grid = {"method": both if full else "ripm", "growth": [0, 1, 2]}
    for weights in "ones", "x/z", "z/x", "cost", "1/u2":
        delta = deltas(0, 8, 2) if weights == "1/u2" else deltas(-2, 2)
        yield "weights", "oriented", small, grid | {"weights": weights, "delta": delta}
    grid = {"method": ["qipm", *both], "pcg_tol": [1e-1, 1e-2, 1e-3, 1e-4]}
    yield "pcg_tol", "oriented", small, grid
    for form, names, delta in (
        ("oriented", small, deltas(-1, 1)),
        ("nonoriented", forms, deltas(-1, 1)),
        ("congestion", forms, deltas(-15, -13)),
    ):
        yield "scope", form, names, {"method": "ripm", "scope": scopes, "delta": delta}
    yield "delta", "nonoriented", forms, {"method": both, "delta": deltas(-1, 1)}
    yield "delta", "congestion", forms, {"method": both, "delta": deltas(-14, -8, 2)}
    # The √δ law is about R = δμI, and needs room for long runs.
    grid = {"method": "ripm", "weights": "ones", "growth": 0, "max_iterations": 1000}
    yield "law", "oriented", law, grid | {"delta": deltas(-1, 8)}
    tables = ["cta-100-100-1000"] if full else seeds("cta-30-30-100")
    for beta in 0.01, 0.1, 1, 10:
        yield "cta", f"beta={beta}", tables, {"method": ["qipm", "ripm"], "pcg_tol": 1e-8}
    if not full:
        yield "delta", "oriented", large + long, {"method": both, "delta": 1.0}
        yield "delta", "oriented", long, {"method": "ripm", "delta": 0.1}  # its choice for PDS


def build(name, form):
    """Return an instance in one of the forms that the table names."""
    problem = gallery.load(name)
    if form.startswith("beta="):
        return problem.replace(q=float(form.removeprefix("beta=")))
    return problem if form == "oriented" else getattr(gallery, form)(problem)


def solver_version():
    """Hash the package's source, so that runs of different solvers are never mixed."""
    files = sorted(Path(regipm.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def run(jobs, folder, **where):
    """Return the table of all jobs. A run that two studies share is made once, and listed twice."""
    tables, baselines = [], set()
    for study, form, names, grid in jobs:
        for name in names:
            problem, studies = build(name, form), {study: grid}
            if (name, form) not in baselines:
                baselines.add((name, form))
                studies = {"baseline": {"method": "qipm"}} | studies
            for label, options in studies.items():
                path = folder / f"{name}.{form}.jsonl"
                table = regipm.sweep(problem, results=path, threads=1, **where, **options)
                given = table[list(options)].to_dict("records")
                settings = pd.DataFrame([vars(resolve(**row)) for row in given])[SETTINGS]
                settings.loc[settings.method == "qipm", "delta"] = 0.0
                about = {"study": label, "form": form, "instance": name}
                about |= {"columns": problem.A.shape[1], "linking_rows": problem.n_linking}
                about_table = pd.DataFrame(about, table.index)
                tables.append(pd.concat([about_table, settings, table[COUNTS]], axis=1))
                solved = f"{(table.status == 'optimal').sum()} of {len(table)} solved"
                print(f"{label}, {form} {name}: {solved}, {table.seconds.sum():.1f} s", flush=True)
    return pd.concat(tables, ignore_index=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--full", action="store_true", help="run the full grid")
    parser.add_argument("--workers", type=int, help="the number of local processes")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    args = parser.parse_args()
    output = ROOT / ("build/thesis_runs_full.csv" if args.full else "data/thesis_runs.csv")
    (folder := ROOT / "build" / "thesis" / solver_version()).mkdir(parents=True, exist_ok=True)
    where = {"workers": args.workers, "executor": args.scheduler, "progress": sys.stderr.isatty()}
    try:
        table = run(plan(args.full), folder, **where)
    except regipm.InputError as error:
        sys.exit(f"{error}. Finished runs are kept.")
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command resumes.")
    table.to_csv(folder / "table.csv", index=False, float_format="%.9g", lineterminator="\n")
    (folder / "table.csv").replace(output)
    print(f"{len(table):,} rows in {output.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
