from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd

from portfolio.cli import progress
from portfolio.cli.output import note, percent, print_json, print_table, say
from tests.cli.running import strict_json


def test_json_is_strict_and_plain(capsys):
    series = pd.Series([np.nan, -np.inf, -0.0], pd.to_datetime(["2024-01-02", "2024-01-03", "2024-01-04"]))
    print_json([series, np.int64(3), np.array([np.nan]), Decimal("1.5"), Path("a"), date(2024, 1, 2), pd.NaT])
    printed = capsys.readouterr().out
    by_date = {"2024-01-02": None, "2024-01-03": None, "2024-01-04": 0}
    assert strict_json(printed) == [by_date, 3, [None], 1.5, "a", "2024-01-02", None]
    assert "-0.0" not in printed


def test_numbers_align_right_and_wide_characters_count_double(capsys):
    print_table(None, ("Asset", "Weight"), [("騰訊", percent(1)), ("A", percent(-1e-9)), ("B\nC", None)])
    assert capsys.readouterr().out.splitlines() == [
        "  Asset   Weight",
        "  -----  -------",
        "  騰訊   100.00%",
        "  A        0.00%",
        "  B C          -",
        "",
    ]


def test_text_cannot_steer_the_terminal(capsys):
    text = "a\x1b]0;title\x07\rb\u202e"
    say(text)
    note(text)
    print_table(None, None, [[text]])
    printed = "".join(capsys.readouterr())
    assert printed.count(r"a\x1b]0;title\x07\rb\u202e") == 3


def test_progress_is_silent_on_short_work_and_sparing_in_a_log(capsys, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    with progress.ProgressBar("Work") as bar:
        for second in range(8):
            now[0] = second
            bar(second, 8)
    assert capsys.readouterr() == ("", "Work: 1 of 8\nWork: 6 of 8\n")
