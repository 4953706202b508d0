"""How soon PDS1 is solved: just after installing, in a later process, and warm beside HiGHS."""

import os
import subprocess
import sys
import tempfile
import time
import timeit

from peers import PEERS

import regipm

with tempfile.TemporaryDirectory() as cache:
    for label, target in ("first solve, compiling", 30), ("a later process", 3):
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "regipm", "solve", "pds-1"],
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
            capture_output=True,
            check=True,
        )
        seconds, told = time.perf_counter() - began, b"compiling" in done.stderr
        print(f"{label}: {seconds:.1f} s (target {target} s); compilation announced: {told}")

p = regipm.gallery.pds(1)
peer = min(timeit.repeat(PEERS["ipx"](p, 2), number=1, repeat=20))
print(f"HiGHS's IPX, warm: {1e3 * peer:.0f} ms")
for method in "auto", "qipm", "ripm":
    seconds = min(timeit.repeat(lambda m=method: regipm.solve(p, m), number=1, repeat=20))
    print(f"{method}, warm: {1e3 * seconds:.0f} ms, {seconds / peer:.2f} of IPX (target 1)")
