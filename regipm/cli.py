"""The ``regipm`` command. See ``docs/command.md``."""

from __future__ import annotations

import argparse
import csv
import dataclasses
import io
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from importlib import import_module, metadata
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

import regipm
from regipm import gallery
from regipm.errors import InputError
from regipm.formats import locate, with_blocks
from regipm.formats.text import plain, replacing
from regipm.options import CHOICES, Options, resolve
from regipm.problem import Problem
from regipm.result import Result

DELTAS = [0.0, *(10.0**power for power in range(-3, 5))]
PICTURES = (".png", ".svg", ".pdf")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Return 0 if optimal, 1 on any other status, and 2 on bad input."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # a terminal may lack a δ or a name's letters
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        try:
            args = _parser().parse_args(argv)
            return int(args.run(args))
        except InputError as error:
            _say(error)
            return 2
        except (KeyboardInterrupt, MemoryError) as error:
            _say("out of memory" if isinstance(error, MemoryError) else "interrupted")
        except BrokenPipeError:  # as under `| head`; Python would flush once more on leaving
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _solve(args: argparse.Namespace) -> bool:
    resolve(**(options := _options(args)))  # refuses a bad value before a long read
    problem = _load(args)
    with redirect_stdout(sys.stderr if args.json else sys.stdout):  # the log must not spoil JSON
        result = regipm.solve(problem, **options)
    print(_json(result.summary()) if args.json else result)
    if args.output:
        _save(result, args.output)
    return result.status != "optimal"


def _inspect(args: argparse.Namespace) -> bool:
    p = _load(args)
    facts = {"problem": p.name, "objective": "maximize" if p.maximize else "minimize"}
    facts["objective"] += ", convex" if p.convex else ", quadratic" if p.q.any() else ", linear"
    counts = {"rows": p.A.shape[0], "columns": p.A.shape[1], "nonzeros": p.A.nnz}
    counts["blocks"] = p.n_blocks
    if p.n_blocks:
        sizes = np.unique(p.row_block[p.row_block >= 0], return_counts=True)[1]
        counts |= {"smallest_block": int(sizes.min()), "largest_block": int(sizes.max())}
        counts["linking_rows"] = p.n_linking
    lines = (f"{key.replace('_', ' '):<15} {value}" for key, value in (facts | counts).items())
    print(_json(facts | counts) if args.json else "\n".join(lines))
    if args.plot:
        _draw(import_module("regipm.plots").structure(p), args.plot)
    return False


def _sweep(args: argparse.Namespace) -> bool:
    problem, grid = _load(args), _options(args)
    grid = {"method": "ripm" if problem.n_blocks else "rip"} | grid
    grid["delta"] = grid.pop("delta", DELTAS)  # last, so that it varies fastest
    where = {"workers": args.workers, "executor": args.scheduler, "results": args.results}
    with redirect_stdout(sys.stderr):
        table = regipm.sweep(problem, **where, progress=sys.stderr.isatty(), **grid)
    errors = table.message[table.status == "error"]
    if len(errors) == len(table):
        raise InputError(errors.iloc[0].removeprefix("InputError: "))
    if args.json:
        print(_json(table.to_dict("records")))
    else:
        shown = table.reindex(columns=[*grid, "status", "objective", "iterations"])
        shown[["PCG products", "seconds"]] = table[["pcg_iterations", "seconds"]]
        formats = {"objective": "{:.9g}".format, "seconds": "{:.2f}".format}
        print(shown.to_string(index=False, formatters=formats, float_format="{:g}".format))
    for message in errors.unique():
        _say(message)
    if args.plot:
        _draw(import_module("regipm.plots").delta_curve(table, title=problem.name), args.plot)
    return not (table.status == "optimal").any()


def _load(args: argparse.Namespace) -> Problem:
    """Read the file or, if there is none of that name, ask the gallery."""
    name, blocks = args.problem, None if args.blocks.lower() == "none" else args.blocks
    for target in filter(None, (vars(args).get("output"), vars(args).get("plot"))):
        if os.path.realpath(target) == os.path.realpath(name):
            raise InputError(f"{target}: saving there would overwrite the problem")
    path = locate(name)
    if (os.path.exists(path) and not os.path.isdir(path)) or os.path.dirname(name):
        return regipm.read(name, blocks)
    try:
        problem = gallery.load(name)
    except InputError as error:
        raise InputError(f"{name}: no such file here, and {error}") from None
    return with_blocks(problem, blocks)


def _save(result: Result, path: str) -> None:
    p = result.problem
    parts = [
        ("column", p.column_name, result.x, result.column_duals),
        ("row", p.row_name, p.A @ result.x, result.row_duals),
    ]
    records = {
        kind: [(name(i), *pair) for i, pair in enumerate(zip(values.tolist(), duals.tolist()))]
        for kind, name, values, duals in parts
    }
    text, fields = io.StringIO(), ("name", "value", "dual")
    if plain(Path(path)).suffix.lower() == ".json":
        tables = {f"{kind}s": [dict(zip(fields, r)) for r in rs] for kind, rs in records.items()}
        text.write(_json(result.summary() | tables) + "\n")
    else:
        table = csv.writer(text)
        table.writerow(["kind", *fields, "status"])
        for kind, rows in records.items():
            # A spreadsheet would run a name that starts like a formula.
            safe = ((re.sub(r"^(?=[-+=@\t\r'])", "'", name), *rest) for name, *rest in rows)
            table.writerows((kind, *row, result.status) for row in safe)
    with replacing(path) as stream:
        stream.write(text.getvalue().encode(errors="backslashreplace"))


def _draw(figure: Any, path: str) -> None:
    with replacing(path) as stream:
        figure.savefig(stream, format=plain(Path(path)).suffix[1:].lower(), dpi=150)


def _json(value: Any) -> str:
    """Return strict JSON, which has null for NaN and infinity."""

    def strict(v: Any) -> Any:
        if isinstance(v, dict):
            return {key: strict(item) for key, item in v.items()}
        if isinstance(v, list):
            return list(map(strict, v))
        return None if isinstance(v, float) and not math.isfinite(v) else v

    return json.dumps(strict(value), allow_nan=False)


def _say(message: object) -> None:
    print("regipm:", *str(message).splitlines(), file=sys.stderr)


def _options(args: argparse.Namespace) -> dict[str, Any]:
    return {name: v for name, v in vars(args).items() if name in Options.__dataclass_fields__}


def _target(*suffixes: str) -> Callable[[str], str]:
    """Check a file to be written now, not after a long solve."""

    def check(path: str) -> str:
        if plain(Path(path)).suffix.lower() not in suffixes:
            raise argparse.ArgumentTypeError(f"{path} must end in {' or '.join(suffixes)}")
        if os.path.isdir(path) or not os.access(Path(path).parent, os.W_OK):
            raise argparse.ArgumentTypeError(f"{path} cannot be written: check its folder")
        try:
            if suffixes == PICTURES:
                import_module("regipm.plots")
        except ImportError:
            raise argparse.ArgumentTypeError(
                "needs the 'plots' extra: pip install matplotlib"
            ) from None
        return path

    return check


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _parser() -> _Parser:
    parser = _Parser(prog="regipm", description=regipm.__doc__)
    parser.add_argument("--version", action="version", version=metadata.version("regipm"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(run: Callable[[Any], bool], text: str) -> _Parser:
        sub = commands.add_parser(run.__name__[1:], help=text, description=text, allow_abbrev=False)
        sub.set_defaults(run=run)
        sub.add_argument("problem", help="a file, or a gallery name such as pds-1 or evacuation-1")
        sub.add_argument("--blocks", default="auto", help="auto (default), none, or a .dec file")
        sub.add_argument("--json", action="store_true", help="print JSON")
        return sub

    solve = command(_solve, "solve a problem")
    inspect = command(_inspect, "print a problem's sizes, blocks and linking rows")
    sweep = command(_sweep, "solve for several values of delta, or of any other option")
    output = _target(".csv", ".json")
    solve.add_argument("--output", type=output, help="save the solution and duals (.csv, .json)")
    for sub in inspect, sweep:
        sub.add_argument(
            "--plot", type=_target(*PICTURES), help="save a picture (.png, .svg, .pdf)"
        )
    sweep.add_argument("--results", metavar="FILE", help="save each run here, and resume from it")
    sweep.add_argument("--workers", type=int, help="the number of local processes")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    for sub, nargs in (solve, None), (sweep, "+"):
        group = sub.add_argument_group("solver options", "Each overrides the method's own choice.")
        for field in dataclasses.fields(Options):
            kind = {"bool": bool, "int": int, "float": float}.get(str(field.type).split()[0], str)
            how: dict[str, Any] = {"type": kind, "nargs": nargs, "choices": CHOICES.get(field.name)}
            how = {"action": argparse.BooleanOptionalAction} if kind is bool else how
            group.add_argument(
                f"--{field.name.replace('_', '-')}", default=argparse.SUPPRESS, **how
            )
    return parser
