"""Loading a file, checks included, beside pandas.read_csv; and how time and memory grow with the rows."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import portfolio as pf
from benchmarks.harness import at_most, best_time, duration, in_turns, print_table, reference, times

ROWS = 2500
# Arrow's memory is invisible to tracemalloc, so a fresh process reports how far its peak rose (Linux).
PEAK = """
import re, sys, portfolio
def peak(): return int(re.search(r"VmHWM:\\s+(\\d+)", open("/proc/self/status").read())[1])
portfolio.load(sys.argv[2])
before = peak()
portfolio.load(sys.argv[1])
print(peak() - before)
"""


def prices(returns, rows):
    """Real days, repeated without their drift as often as needed."""
    moves = np.log1p(returns.to_numpy()[:ROWS])
    moves = np.resize(moves - moves.mean(axis=0), (rows, returns.shape[1]))
    days = pd.bdate_range(end="2016-12-30", periods=rows, name="Date")
    return pd.DataFrame(100 * np.exp(np.cumsum(moves, axis=0)), days, returns.columns).round(4)


def cases(table):
    """A name, how to write the file, how pandas reads it when told the format, and the target."""
    wide = {"index_col": 0, "parse_dates": True}
    late = table.mask(np.arange(len(table))[:, None] < 5 * np.arange(table.shape[1]))
    long = table.stack().rename("close").rename_axis(["date", "ticker"])
    german = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}

    def read_long(path):
        return pd.read_csv(path, parse_dates=["date"]).pivot(index="date", columns="ticker", values="close")

    yield "clean CSV", table, table.to_csv, lambda path: pd.read_csv(path, **wide), 2
    yield "late listings", late, late.to_csv, lambda path: pd.read_csv(path, **wide), None
    yield "long", table, long.to_csv, read_long, None
    yield "German", table, lambda path: table.to_csv(path, **german), lambda p: pd.read_csv(p, **wide, **german), None
    yield "quoted", table, lambda path: table.to_csv(path, quoting=1), lambda path: pd.read_csv(path, **wide), None


def beside_pandas(table, path):
    for name, expected, write, read, target in cases(table):
        write(path)
        for result in (pf.load(path).prices, read(path)):
            np.testing.assert_allclose(result[expected.columns], expected, rtol=1e-14)
        ours, theirs = in_turns(partial(pf.load, path), partial(read, path), rounds=10)
        yield name, duration(ours), duration(theirs), at_most(ours / theirs, target) if target else times(ours / theirs)


def cost(table, path):
    small = path.with_name("small.csv")
    table.to_csv(path)
    table.iloc[:20, :2].to_csv(small)
    peak = subprocess.run([sys.executable, "-c", PEAK, path, small], check=True, capture_output=True).stdout
    return best_time(lambda: pf.load(path)), int(peak) / 1024


def scaling(returns, path):
    (short_time, short_peak), (long_time, long_peak) = (cost(prices(returns, rows), path) for rows in (ROWS, 10 * ROWS))
    yield "time", duration(short_time), duration(long_time), at_most(long_time / short_time, 12)
    yield "peak memory", f"{short_peak:.0f} MiB", f"{long_peak:.0f} MiB", at_most(long_peak / short_peak, 12)


def main():
    returns = pd.read_csv(reference("sp431-daily-returns.csv.gz"), index_col=0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "prices.csv")
        print_table(
            f"Loading {returns.shape[1]} assets × {ROWS:,} days, checks included",
            ("File", "portfolio", "pandas.read_csv", "Cost"),
            beside_pandas(prices(returns, ROWS), path),
        )
        print_table("Ten times the rows", ("", f"{ROWS:,}", f"{10 * ROWS:,}", "Growth"), scaling(returns, path))


if __name__ == "__main__":
    main()
