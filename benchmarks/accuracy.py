"""Solve every Netlib and Kennington instance at hand, and compare with the catalog's optimum."""

import sys

import regipm

print(
    "| Instance | Status | Iterations | Error | at tol=1e-8 | Iterations | Error |\n"
    + "|---" * 7
    + "|"
)
catalog = regipm.gallery.catalog().query("family in ('netlib', 'kennington')")
optima = catalog.set_index("name").optimum.dropna()
solved, total = {1e-6: 0, 1e-8: 0}, 0
for name in sys.argv[1:] or optima.index:
    try:
        problem = regipm.gallery.load(name)
    except regipm.gallery.Unavailable:
        continue
    cells, total = [name], total + 1
    for tol in solved:
        result = regipm.solve(problem, tol=tol)
        error = abs(result.objective - optima[name]) / max(1, abs(optima[name]))
        solved[tol] += result.status == "optimal" and error <= tol
        cells += [result.status, str(result.iterations), f"{error:.0e}"]
    print("|", " | ".join(cells), "|", flush=True)
for tol, count in solved.items():
    print(f"tol={tol:g}: {count} of {total} optimal, with a relative error within tol")
