import json
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from portfolio.cli import main

CHECKOUT = Path(__file__).resolve().parents[2]


def run(*arguments, code=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments])
    assert result.exit_code == code, result.output
    return result


def document(*arguments, code=0):
    return strict_json(run(*arguments, "--json", code=code).stdout)


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def settings(**values):
    """`settings(data__end="2020-01-31")` is `--set data.end=2020-01-31`."""
    return [f"--set={key.replace('__', '.')}={value}" for key, value in values.items()]


def process(*arguments, python=(), **options):
    command = [sys.executable, *python, "-m", "portfolio", *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, timeout=300, **options)
