"""The thesis's experiment on real stocks, as `portfolio compare --experiment` runs it.

python -m benchmarks.thesis
"""

import json
import subprocess

from benchmarks.harness import PORTFOLIO, print_table, reference

HEADER = ["Assets", "HS (ms)", "FR (ms)", "HS steps", "FR steps", "Penalty updates", "Final t", "Final q", "Distance"]


def experiment(*source: str) -> list[dict]:
    command = [PORTFOLIO, "compare", "--no-config", "--method", "penalty-cg", "--experiment", "--json", *source]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["experiment"]


def table_row(hs: dict, fr: dict) -> list[str]:
    def either(field: str, spec: str) -> str:
        return " / ".join(dict.fromkeys(format(run[field], spec) for run in (hs, fr)))

    times = [f"{1000 * run['seconds']:,.1f}" for run in (hs, fr)]
    steps = [f"{run['steps']:,}" + ("" if run["stopped"] else " (did not stop)") for run in (hs, fr)]
    ends = either("updates", "d"), either("t", ".0e"), either("q", ".1e"), either("distance", ".1e")
    return [hs["assets"], *times, *steps, *ends]


def main() -> None:
    nikkei = reference("or-library-port5")
    sources = {
        "S&P 500 stocks, annual moments": ["--returns", str(reference("sp431-daily-returns.csv.gz"))],
        "Nikkei stocks, weekly moments": [f"--set=data.{name}={nikkei / name}.csv" for name in ("mean", "covariance")],
    }
    for title, source in sources.items():
        runs = experiment(*source)
        print_table(title, HEADER, map(table_row, runs[::2], runs[1::2]))


if __name__ == "__main__":
    main()
