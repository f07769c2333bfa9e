"""The cost of a whole report, against the imports that any Python program with charts must pay for."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import PORTFOLIO, REFERENCE_DATA, at_most, duration, in_turns, print_table, process, times

IMPORTS = [sys.executable, "-c", "import pandas, matplotlib.pyplot"]
MOST_IMPORTS, MOST_MEGABYTES = 6, 2
STOCKS = REFERENCE_DATA / "sp476-weekly-prices.csv.gz"
ROUNDS = 5


def measure(folder: Path, *arguments: str) -> list[float]:
    return in_turns(process([PORTFOLIO, "report", *arguments], folder), process(IMPORTS), rounds=ROUNDS)


def megabytes(folder: Path, ending: str) -> float:
    return (folder / "reports" / f"report.{ending}").stat().st_size / 1e6


def rows(folder: Path) -> Iterator[list[str]]:
    report, imports = measure(folder)
    page = megabytes(folder, "html")
    size = f"{page:.2f} MB (target < {MOST_MEGABYTES} MB{'' if page < MOST_MEGABYTES else ', **missed**'})"
    ratio = at_most(report / imports, MOST_IMPORTS)
    yield [
        "The sample, 20 stocks",
        duration(report),
        duration(imports),
        ratio,
        size,
        f"{megabytes(folder, 'pdf'):.2f} MB",
    ]
    if STOCKS.exists():
        report, imports = measure(folder, str(STOCKS), "--no-config", "--lookback", "156", "--max-weight", "0.05")
        sizes = [f"{megabytes(folder, ending):.2f} MB" for ending in ("html", "pdf")]
        yield ["476 stocks, weekly", duration(report), duration(imports), times(report / imports), *sizes]


def main() -> None:
    with TemporaryDirectory() as name:
        subprocess.run([PORTFOLIO, "init", name], check=True, capture_output=True)
        print_table(
            "`portfolio report`: both formats, 100 frontier points, 200 resamples and a monthly backtest",
            ["Data", "Whole process", "`import pandas, matplotlib.pyplot`", "Ratio", "HTML", "PDF"],
            rows(Path(name)),
        )


if __name__ == "__main__":
    main()
