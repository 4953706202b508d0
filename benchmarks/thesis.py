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
WEIGHTS = ["ones", "x/z", "z/x", "1/u2", "cost"]


def decades(low, high):
    return [float(f"1e{power}") for power in range(low, high + 1)]


def seeds(*names, count=3):
    return [f"{name}-{seed}" for name in names for seed in range(1, count + 1)]


def plan(full):
    """Yield (study, form, instances, grid of options). Every instance also gets qipm."""
    count = 10 if full else 3
    small = ["pds-1", "pds-2", "planar30", "grid1", "grid3"]
    small += seeds("mnetgen-16-16", "tripart-4-48", "gridgen-16-50", count=count)
    middle = ["pds-5", "planar50", "grid5"]
    middle += seeds("mnetgen-32-32", "mnetgen-64-64", "tripart-8-96", "gridgen-64-101", count=count)
    large = ["pds-10", "planar100", "mnetgen-128-64-1", "tripart-16-192-1", "gridgen-128-257-1"]
    large += ["pds-15", "pds-20", "pds-25", "pds-30"]
    forms = ["pds-1", "grid1", "planar30", *seeds("mnetgen-16-16", "tripart-4-48", count=count)]
    if full:
        large += ["grid8", "grid10", "planar300", "mnetgen-256-256-1", "tripart-20-1200-1"]
        large += ["gridgen-320-1025-1"]
        small = middle = large = forms = small + middle + large
    both, scopes = ["ripm", "pipm"], ["blocks", "slacks", "all"]
    wide = decades(-8, 6) if full else decades(-1, 4)

    yield "delta", "oriented", small, {"method": both, "delta": decades(-4, 2)}
    yield "delta", "oriented", middle, {"method": both, "delta": decades(-1, 1)}
    grid = {"method": both if full else "ripm", "weights": WEIGHTS, "growth": [0, 1, 2]}
    yield "weights", "oriented", small, grid | {"delta": wide}
    grid = {"method": ["qipm", *both], "pcg_tol": [1e-1, 1e-2, 1e-3, 1e-4]}
    yield "pcg_tol", "oriented", small, grid | {"delta": wide if full else 1.0}
    grid = {"method": "ripm", "scope": scopes}
    yield "scope", "oriented", small, grid | {"delta": wide if full else decades(-1, 1)}
    yield "scope", "nonoriented", forms, grid | {"delta": wide if full else decades(-1, 1)}
    yield "scope", "congestion", forms, grid | {"delta": [1e-8, 1e-6, 1e-4, 1e-2, 1.0]}
    for form in "nonoriented", "congestion":
        yield "forms", form, forms, {"method": both, "delta": [1e-8, 1e-6, 1e-4, 1e-2, 1.0]}
    # The √δ law is about R = δμI, and needs room for long runs.
    grid = {"method": "ripm", "weights": "ones", "growth": 0, "max_iterations": 1000}
    yield "law", "oriented", small, grid | {"delta": decades(-2, 9)}
    tables = ["cta-100-100-1000"] if full else seeds("cta-50-50-100")
    for beta in 0.01, 0.1, 1, 10:
        yield "cta", f"beta={beta}", tables, {"method": ["qipm", "ripm"], "pcg_tol": 1e-8}
    for name in large:
        yield "delta", "oriented", [name], {"method": both, "delta": wide if full else 1.0}
        yield "delta", "oriented", [name], {"method": "ripm", "delta": 0.1}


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
