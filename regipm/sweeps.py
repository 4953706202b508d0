"""One problem under a grid of options, on any number of workers. See ``docs/sweeps.md``."""

from __future__ import annotations

import concurrent.futures as cf
import dataclasses
import hashlib
import itertools
import json
import math
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import regipm
from regipm.errors import InputError
from regipm.options import Options, resolve
from regipm.problem import Problem
from regipm.result import SCALARS

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]
FORMAT = {"format": "regipm-sweep", "version": 1}
FIELDS = [*SCALARS, "fallback_iterations"]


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
    keys = [_key(run) for run in runs]  # refuses a bad option before anything runs
    done = {} if results is None else _resume(Path(results), problem)
    todo = list({key: run for key, run in zip(keys, runs) if key not in done}.values())
    if not todo or (executor is None and (workers or 1) == 1):
        outcomes: Any = ((run, _solve(problem, run)) for run in todo)
    else:
        outcomes = _parallel(problem, todo, executor, workers)
    bar = tqdm(desc="sweep", total=len(todo), unit="run", leave=False, disable=not progress)
    try:
        with closing(outcomes), bar:
            for run, row in outcomes:
                if row["status"] == "interrupted":
                    raise KeyboardInterrupt
                done[_key(run)] = row
                if results is not None and row["status"] != "error":  # worth another try
                    _append(Path(results), {"options": _strict(run), "result": _strict(row)})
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


def _key(run: Row) -> Options:
    """Return what decides a run's outcome."""
    return dataclasses.replace(resolve(**run), threads=None, verbose=False)


def _table(runs: list[Row], done: dict[Options, Row]) -> pd.DataFrame:
    import pandas as pd

    rows = [run | done[key] for run in runs if (key := _key(run)) in done]
    return pd.DataFrame(rows, columns=[*runs[0], *FIELDS])


def _solve(problem: Problem, run: Row) -> Row:
    try:
        result = regipm.solve(problem, **run)
    except Exception as error:
        return _failed(error)
    fallback = int((result.history["solver"] == "fallback").sum())
    return result.summary() | {"fallback_iterations": fallback}


def _failed(error: Exception) -> Row:
    return {"status": "error", "message": f"{type(error).__name__}: {error}"}


# Workers

_held: dict[str, Problem] = {}  # in a worker: the problems that it has been sent


def _parallel(
    problem: Problem, runs: list[Row], executor: Any, workers: int | None
) -> Iterator[tuple[Row, Row]]:
    """Yield each run with its outcome, as they end."""
    with ExitStack() as stack:
        own = executor is None
        executor, task = _prepare(problem, executor, stack)
        width = min(workers or getattr(executor, "_max_workers", 0) or 1000, len(runs))
        if own:
            executor = _pool(width, stack)
        queue, suspects = deque(runs), []
        running: dict[cf.Future[Any], Row] = {}
        stack.callback(lambda: [future.cancel() for future in running])
        while queue or running:
            # Runs that were under way when a worker died go again alone, to find which killed it.
            alone = any(run in suspects for run in [*running.values(), *itertools.islice(queue, 1)])
            while queue and len(running) < (1 if alone else width):
                running[_submit(executor, task(queue[0], False))] = queue.popleft()
            finished = cf.wait(running, timeout=0.5, return_when=cf.FIRST_COMPLETED).done
            if broken := any(isinstance(f.exception(), cf.BrokenExecutor) for f in finished):
                finished = cf.wait(running).done
            for future in finished:
                run, error = running.pop(future), future.exception()
                if isinstance(error, cf.BrokenExecutor) and own and run not in suspects:
                    suspects.append(run)
                    queue.appendleft(run)
                elif isinstance(error, Exception):
                    yield run, _failed(error)
                elif future.result() is None:
                    running[_submit(executor, task(run, True))] = run
                else:
                    yield run, future.result()
            if broken and own:
                executor = _pool(width, stack)


def _submit(executor: cf.Executor, call: tuple[Any, ...]) -> cf.Future[Any]:
    try:
        return executor.submit(*call)
    except cf.BrokenExecutor as error:
        future: cf.Future[Any] = cf.Future()
        future.set_exception(error)
        return future


def _prepare(problem: Problem, executor: Any, stack: ExitStack) -> tuple[Any, Callable[..., Any]]:
    """Put the problem where workers find it. Return the executor, and what makes a run's call."""
    if isinstance(executor, cf.ThreadPoolExecutor):
        return executor, lambda run, _: (_solve, problem, _one_thread(run))
    try:
        payload = pickle.dumps(problem)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(f"the problem cannot be sent to other processes: {error}") from None
    if isinstance(executor, str):
        executor = stack.enter_context(_connect(executor))
    dask, client = sys.modules.get("distributed"), getattr(executor, "_client", executor)
    if dask and isinstance(client, dask.Client):
        key = _share(client, payload, stack)
        return client.get_executor(pure=False), lambda run, _: (_work, key, run)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor must be an Executor, a Dask client or an address: {executor!r}")
    # An Executor cannot address one worker, so each reads a file. One that cannot see it asks.
    key = hashlib.sha256(payload).hexdigest()
    path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="regipm-"))) / "problem"
    path.write_bytes(payload)
    return executor, lambda run, asked: (_work, key, run, payload if asked else path)


def _work(key: str, run: Row, source: bytes | Path = b"") -> Row | None:
    if (problem := _held.get(key)) is None:
        with suppress(OSError):
            source = source.read_bytes() if isinstance(source, Path) else source
        if isinstance(source, Path) or hashlib.sha256(source).hexdigest() != key:
            return None
        _held.clear()
        problem = _held[key] = pickle.loads(source)
    return _solve(problem, _one_thread(run))


def _one_thread(run: Row) -> Row:
    return run | {"threads": run.get("threads") or 1}


def _pool(workers: int, stack: ExitStack) -> cf.Executor:
    pool = stack.enter_context(cf.ProcessPoolExecutor(workers, initializer=_follow_parent))
    # On Ctrl-C, shutting down alone would wait for the runs under way.
    stack.callback(lambda: [process.kill() for process in list(pool._processes.values())])
    return pool


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent process, and do not outlive it."""

    def watch(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()


def _connect(address: str) -> Any:
    try:
        from distributed import Client

        return Client(address, timeout=10, set_as_default=False)
    except ImportError:
        raise InputError("a scheduler's address needs Dask: install the dask extra") from None
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from None


def _share(client: Any, payload: bytes, stack: ExitStack) -> str:
    """Have Dask's scheduler give the problem to each worker, also to one that starts later."""
    from distributed import WorkerPlugin

    key = f"regipm-{uuid.uuid4().hex}"

    class Share(WorkerPlugin):
        def setup(self, worker: Any) -> None:
            regipm.sweeps._held[key] = pickle.loads(payload)

        def teardown(self, worker: Any) -> None:
            regipm.sweeps._held.pop(key, None)

    client.register_plugin(Share(), name=key)
    stack.callback(client.unregister_worker_plugin, key)
    return key


# The results file


def _resume(path: Path, problem: Problem) -> dict[Options, Row]:
    """Return the runs in a results file, and leave it ready for more."""
    header, done = FORMAT | {"fingerprint": _fingerprint(problem), "problem": problem.name}, {}
    try:
        with open(path, "a+b") as file:
            file.seek(0)
            first = file.readline(2**16)
            if not first.endswith(b"\n") and json.dumps(header).encode().startswith(first):
                file.truncate(0)
                _append(path, header)
                return {}
            _check_header(path, first, header)
            *lines, torn = file.read().split(b"\n")
            for number, line in enumerate(lines, 2):
                try:
                    record = json.loads(line)
                    run, row = _lenient(record["options"]), _lenient(record["result"])
                except (ValueError, LookupError, TypeError, AttributeError):
                    raise InputError(f"{path}, line {number}: not a run; delete it") from None
                with suppress(InputError):  # an option that only another release knows
                    done[_key(run)] = row
            file.truncate(file.tell() - len(torn))
    except OSError as error:
        raise InputError(f"{path}: cannot keep results there: {error.strerror}") from None
    return done


def _check_header(path: Path, line: bytes, header: Row) -> None:
    found = None
    with suppress(ValueError):
        found = json.loads(line) if line.endswith(b"\n") else None
    if not isinstance(found, dict) or found.get("format") != FORMAT["format"]:
        raise InputError(f"{path} exists and is not a sweep's results file; choose another name")
    if found.get("version") != FORMAT["version"]:
        raise InputError(f"{path} has format version {found.get('version')!r}; update regipm")
    if found.get("fingerprint") != header["fingerprint"]:
        raise InputError(
            f"{path} holds the runs of another problem ({found.get('problem') or 'unnamed'!r}); "
            "choose another name"
        )


def _append(path: Path, record: Row) -> None:
    with open(path, "ab") as file:
        file.write(json.dumps(record).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())


def _strict(row: Row) -> Row:
    """JSON has no NaN or infinity, so they are kept as text."""
    return {
        k: str(v) if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()
    }


def _lenient(row: Row) -> Row:
    return {k: float(v) if v in ("nan", "inf", "-inf") else v for k, v in row.items()}


def _fingerprint(p: Problem) -> str:
    """Hash a problem's numbers, not its names. Files depend on it: it must never change."""
    parts = [(*p.A.shape, p.offset, p.maximize), p.A.indptr, p.A.indices, p.A.data, p.row_block]
    parts += [p.c, p.q, p.lower, p.upper, p.row_lower, p.row_upper]
    if (term := p.convex) is not None:
        # A function is known by its values, rounded so that other processors agree.
        j = term.indices(len(p.c))
        low = np.where(np.isfinite(p.lower[j]), p.lower[j], np.minimum(p.upper[j], 1) - 1)
        x = low + 0.375 * np.minimum(p.upper[j] - low, 1)
        functions = term.value, term.derivative, term.second_derivative
        with np.errstate(all="ignore"):
            parts += [j, *(np.nan_to_num(np.asarray(f(x), np.float32)) for f in functions)]
    digest = hashlib.sha256()
    for part in parts:
        digest.update(np.ascontiguousarray(part, "<f8").data)
    return digest.hexdigest()
