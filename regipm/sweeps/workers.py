"""Where a sweep's runs are made: here, in local processes, on an executor or on Dask."""

from __future__ import annotations

import concurrent.futures as cf
import hashlib
import itertools
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import uuid
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import regipm
from regipm.errors import InputError
from regipm.problem import Problem
from regipm.sweeps.store import Row

_held: dict[str, Problem] = {}  # in a worker: the problems that it has been sent


def run_one(problem: Problem, run: Row) -> Row:
    try:
        result = regipm.solve(problem, **run)
    except Exception as error:
        return _failed(error)
    fallback = int((result.history["solver"] == "fallback").sum())
    return result.summary() | {"fallback_iterations": fallback}


def _failed(error: Exception) -> Row:
    return {"status": "error", "message": f"{type(error).__name__}: {error}"}


def parallel(
    problem: Problem, runs: list[Row], executor: Any, workers: int | None
) -> Iterator[tuple[Row, Row]]:
    """Yield each run with its outcome, as they end."""
    with ExitStack() as stack:
        own = executor is None
        executor, task, slots = _prepare(problem, executor, stack)
        width = min(workers or slots, len(runs))
        if own:
            executor = _pool(width, stack)
        queue, suspects = deque(runs), []
        running: dict[cf.Future[Any], Row] = {}
        stack.callback(lambda: [future.cancel() for future in running])
        while queue or running:
            # Runs that were under way when a worker died go again alone, to find which killed it.
            alone = any(run in suspects for run in [*running.values(), *itertools.islice(queue, 1)])
            while queue and len(running) < (1 if alone else width):
                run = queue.popleft()
                running[_submit(executor, task(run, False))] = run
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


def _prepare(problem: Problem, executor: Any, stack: ExitStack) -> tuple[Any, Any, int]:
    """Put the problem where workers find it.

    Return the executor, a function that makes a run's call, and how many runs to submit at a time.
    """
    slots = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
    if isinstance(executor, cf.ThreadPoolExecutor):
        return executor, lambda run, _: (run_one, problem, _one_thread(run)), slots
    try:
        payload = pickle.dumps(problem)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(f"the problem cannot be sent to other processes: {error}") from None
    key, path = hashlib.sha256(payload).hexdigest(), None
    if isinstance(executor, str):
        executor = stack.enter_context(_connect(executor))
    dask, client = sys.modules.get("distributed"), getattr(executor, "_client", executor)
    if dask and isinstance(client, dask.Client):
        _share(client, key, payload, stack)
        executor, slots = client.get_executor(pure=False), 10_000
    elif executor is None or hasattr(executor, "submit"):
        # An Executor cannot address one worker, so each reads a file. One that cannot see it asks.
        path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="regipm-"))) / "problem"
        path.write_bytes(payload)
    else:
        raise InputError(f"executor must be an Executor, a Dask client or an address: {executor!r}")
    return executor, lambda run, asked: (_work, key, run, payload if asked else path), slots


def _work(key: str, run: Row, source: bytes | Path | None) -> Row | None:
    """Make one run in a worker, or return None to ask for the problem."""
    if (problem := _held.get(key)) is None:
        with suppress(OSError):
            source = source.read_bytes() if isinstance(source, Path) else source
        if not isinstance(source, bytes) or hashlib.sha256(source).hexdigest() != key:
            return None
        _held.clear()
        problem = _held[key] = pickle.loads(source)
    return run_one(problem, _one_thread(run))


def _one_thread(run: Row) -> Row:
    return run | {"threads": run.get("threads") or 1}


def _pool(workers: int, stack: ExitStack) -> cf.Executor:
    pool: Any = stack.enter_context(cf.ProcessPoolExecutor(workers, initializer=_follow_parent))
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


def _share(client: Any, key: str, payload: bytes, stack: ExitStack) -> None:
    """Have Dask's scheduler give the problem to each worker, also to one that starts later."""
    from distributed import WorkerPlugin

    class Share(WorkerPlugin):
        def setup(self, worker: Any) -> None:
            regipm.sweeps.workers._held[key] = pickle.loads(payload)

        def teardown(self, worker: Any) -> None:
            regipm.sweeps.workers._held.pop(key, None)

    client.register_plugin(Share(), name=(name := f"regipm-{uuid.uuid4().hex}"))
    stack.callback(client.unregister_worker_plugin, name)
