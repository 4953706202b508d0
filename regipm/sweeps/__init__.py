"""One problem under a grid of options, on any number of workers. See ``docs/sweeps.md``."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from regipm.errors import InputError
from regipm.options import Options
from regipm.problem import Problem
from regipm.result import SCALARS
from regipm.sweeps import store
from regipm.sweeps.store import Row
from regipm.sweeps.workers import parallel, run_one

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["sweep"]


def sweep(
    problem: Problem,
    /,
    *,
    workers: int | None = None,
    executor: Any = None,
    results: str | os.PathLike[str] | None = None,
    progress: bool = True,
    **grid: Any,
) -> pd.DataFrame:
    """Solve a problem under every combination of options, and return a table with a row for each.

    Parameters
    ----------
    workers : int, optional
        Run in this many local processes. With an `executor`, the runs to hand it at a time.
    executor : concurrent.futures.Executor, Dask client or Dask scheduler's address, optional
        Run there instead.
    results : path, optional
        Save each run to this file as it ends, and skip the runs that it already holds.
    **grid
        Options of `solve`. A list or array is an axis of the grid; anything else is fixed.

    The columns are the options given, the fields of `Result.summary`, and ``fallback_iterations``.
    A run that raises has the status ``"error"``. Ctrl-C raises `KeyboardInterrupt`, with the
    finished runs as its ``table``.
    """
    from tqdm.auto import tqdm

    if not isinstance(problem, Problem):
        raise InputError(f"sweep needs a Problem, not {type(problem).__name__}")
    if workers is not None and not (isinstance(workers, int | np.integer) and workers >= 1):
        raise InputError(f"workers must be an integer ≥ 1, not {workers!r}")
    axes = [_axis(name, values) for name, values in grid.items()]
    runs = [dict(zip(grid, values)) for values in itertools.product(*axes)]
    keys = [store.key(run) for run in runs]  # refuses a bad option before anything runs
    done = {} if results is None else store.resume(Path(results), problem)
    todo = list({key: run for key, run in zip(keys, runs) if key not in done}.values())
    if not todo or (executor is None and (workers or 1) == 1):
        outcomes: Any = ((run, run_one(problem, run)) for run in todo)
    else:
        outcomes = parallel(problem, todo, executor, workers)
    bar = tqdm(desc="sweep", total=len(todo), unit="run", leave=False, disable=not progress)
    try:
        with closing(outcomes), bar:
            for run, row in outcomes:
                if row["status"] == "interrupted":
                    raise KeyboardInterrupt
                done[store.key(run)] = row
                if results is not None and row["status"] != "error":  # worth another try
                    store.save(Path(results), run, row)
                bar.update()
    except KeyboardInterrupt as stop:
        vars(stop)["table"] = _table(runs, done)
        raise
    return _table(runs, done)


def _axis(name: str, values: Any) -> list[Any]:
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    if not (values := [v.item() if isinstance(v, np.generic) else v for v in values]):
        raise InputError(f"{name} has no values to sweep over")
    return values


def _table(runs: list[Row], done: dict[Options, Row]) -> pd.DataFrame:
    import pandas as pd

    rows = [run | done[key] for run in runs if (key := store.key(run)) in done]
    return pd.DataFrame(rows, columns=[*runs[0], *SCALARS, "fallback_iterations"])
