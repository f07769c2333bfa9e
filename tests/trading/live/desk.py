"""An account in a folder, and the commands that its owner would type."""

import json
import re
from decimal import Decimal

import numpy as np
import pandas as pd
from click.testing import CliRunner

from portfolio.cli import main

DAYS = pd.bdate_range("2023-10-02", "2024-09-30")
CONFIG = """\
[data]
prices = "prices.csv"
[objective]
kind = "equal-weight"
[estimate]
lookback = 60
[trading]
cost_bps = 10
[account]
holdings = "holdings.csv"
ledger = "ledger.sqlite"
"""


def make_prices():
    """Random walks that pass through 50, 200 and 20 on 2 April 2024."""
    moves = np.random.default_rng(7).normal(0, 0.01, (len(DAYS), 3))
    walks = pd.DataFrame(np.exp(moves.cumsum(axis=0)), DAYS.rename("Date"), ["AAA", "BBB", "CCC"])
    return (walks / walks.loc["2024-04-02"] * [50, 200, 20]).round(2)


class Desk:
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder, self.prices = folder, make_prices()
        self.config, self.holdings = folder / "config.toml", folder / "holdings.csv"
        self.ledger, self.orders = folder / "ledger.sqlite", folder / "orders"
        self.config.write_text(CONFIG)
        self.publish(self.prices)
        self.export(10_000, AAA=1200, BBB=100)

    def publish(self, prices):
        prices.to_csv(self.folder / "prices.csv")

    def export(self, cash, **positions):
        rows = "".join(f"{asset},{quantity}\n" for asset, quantity in positions.items())
        self.holdings.write_text(f"asset,quantity\n{rows}CASH,{cash}\n", encoding="utf-8")

    def words(self, *words, **settings):
        """A setting is written as `trading__band=0.05`."""
        sets = [f"--set={key.replace('__', '.')}={value}" for key, value in settings.items()]
        return [*map(str, words), "-c", str(self.config), *sets]

    def text(self, *words, code=0, **settings):
        result = CliRunner().invoke(main, self.words(*words, **settings))
        assert result.exit_code == code, result.output
        return result.stdout

    def run(self, *words, code=0, **settings):
        return json.loads(self.text(*words, "--json", code=code, **settings))

    def rebalance(self, *words, on="2024-04-02", **settings):
        return self.run("rebalance", "--as-of", on, *words, **settings)

    def stops(self, code, *words, **settings):
        """The reason, once it is clear that the run recorded it and left no orders."""
        files = sorted(self.orders.glob("*"))
        reason = self.rebalance(*words, code=code, **settings)["error"]
        last = self.run("history")["runs"][-1]
        assert (last["status"], last["reason"]) == ("stopped", reason)
        assert sorted(self.orders.glob("*")) == files
        return reason

    def states(self):
        return [run["state"] for run in self.run("history")["runs"]]


def trades(answer):
    return [(order["side"], order["quantity"], order["asset"]) for order in answer["orders"]]


def said(answer):
    return " | ".join(answer["warnings"])


def decimal(number):
    return Decimal(str(number))


def as_cron_runs_it(line):
    """The command of a crontab line, by the rules of crontab(5): a bare % ends it, and \\% stands for %."""
    command = line.split(None, 5)[5]
    command = re.match(r"(?:\\.|[^%\\])*", command)[0]
    return re.sub(r"\\([%\\])", r"\1", command)
