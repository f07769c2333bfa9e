"""Peak memory of a solve, and the one-time compile. Each is measured in a process of its own, on Linux."""

import os
import subprocess
import sys
import tempfile

from benchmarks.harness import CHECKOUT, at_most, print_table

SOLVE = """
import resource, sys
import portfolio as pf
from benchmarks.universes import generated

def peak():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024

limits = pf.Constraints(min_weight=float(sys.argv[2]), max_weight=0.05)
pf.optimize(pf.Moments(*generated(50)), pf.RiskAversion(0.95), limits).weights
before = peak()
pf.optimize(pf.Moments(*generated(int(sys.argv[1]))), pf.RiskAversion(0.95), limits).weights
print(peak() - before)
"""
COMPILE = (
    "import time; from portfolio.engine.qp.native import kernel; t = time.time(); kernel(); print(time.time() - t)"
)


def measure(script, *arguments, **environment):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return float(subprocess.check_output(command, cwd=CHECKOUT, env=os.environ | environment))


def memory_row(size, lower):
    used = measure(SOLVE, size, lower)
    return f"{size:,}", "±5%" if lower else "0 to 5%", f"{used / 2**20:,.0f} MiB", at_most(used / (8 * size * size), 3)


def main():
    print_table(
        "Peak memory above the interpreter's, the caller's own covariance included",
        ("Assets", "Weights", "Memory", "In covariance matrices"),
        (memory_row(size, lower) for size in (2000, 5000) for lower in (0, -0.05)),
    )
    with tempfile.TemporaryDirectory() as folder:
        first, later = (measure(COMPILE, NUMBA_CACHE_DIR=folder, XDG_CACHE_HOME=folder) for _ in range(2))
    print_table("Loading the solver", ("The first time (compile)", "Later"), [(f"{first:.1f} s", f"{later:.3f} s")])


if __name__ == "__main__":
    main()
