"""Whole processes on the sample, beside merely importing pandas."""

import subprocess
import sys
import tempfile

from benchmarks.harness import PORTFOLIO, at_most, duration, in_turns, print_table, process

BASELINE = (sys.executable, "-c", "import pandas")
COMMANDS = ((("optimize",), 2), (("optimize", "--json"), 2), (("frontier",), None), (("--help",), None))
ROUNDS = 9


def beside_pandas(arguments, target, folder):
    ours, pandas = in_turns(process((PORTFOLIO, *arguments), folder), process(BASELINE), rounds=ROUNDS)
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
