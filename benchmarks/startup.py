"""Whole processes on the sample, beside merely importing pandas."""

import subprocess
import sys
import tempfile

from benchmarks.harness import PORTFOLIO, at_most, duration, print_table, process_time

BASELINE = (sys.executable, "-c", "import pandas")
COMMANDS = ((("optimize",), 2), (("optimize", "--json"), 2), (("frontier",), None), (("--help",), None))
ROUNDS = 9


def beside_pandas(arguments, target, folder):
    """The two take turns, so that a busy moment slows both."""
    commands = ((PORTFOLIO, *arguments), BASELINE)
    rounds = [[process_time(command, cwd=folder, runs=1) for command in commands] for _ in range(ROUNDS)]
    ours, pandas = map(min, zip(*rounds, strict=True))
    ratio = f"{ours / pandas:.2f}×" if target is None else at_most(ours / pandas, target)
    return f"`portfolio {' '.join(arguments)}`", duration(ours), duration(pandas), ratio


def main():
    with tempfile.TemporaryDirectory() as folder:
        for command in ("init", "optimize"):  # The first solve may have to compile.
            subprocess.run([PORTFOLIO, command], cwd=folder, check=True, capture_output=True)
        print_table(
            "The whole process, on the sample",
            ("Command", "Time", '`python -c "import pandas"`', "Ratio"),
            (beside_pandas(arguments, target, folder) for arguments, target in COMMANDS),
        )


if __name__ == "__main__":
    main()
