"""`portfolio schedule`."""

import os
from datetime import UTC, datetime
from pathlib import Path

import click

from portfolio.cli.documents import FILE
from portfolio.cli.job import Job
from portfolio.cli.options import job_options
from portfolio.cli.output import note
from portfolio.errors import InputError


@click.command()
@job_options()
@click.argument(
    "scheduler", type=click.Choice(["cron", "systemd", "windows"]), default="windows" if os.name == "nt" else "cron"
)
@click.option(
    "--at",
    type=click.DateTime(["%H:%M"]),
    metavar="HH:MM",
    help="The time on this machine's clock; by default an hour after the exchange closes.",
)
@click.option("--log", type=FILE, help="Append each run's output to this file.")
def schedule(job: Job, scheduler: str, at: datetime | None, log: Path | None) -> None:
    """Print what makes a scheduler run `portfolio rebalance` every day. Installs nothing."""
    if job.config_file is None:
        raise InputError("a scheduled run needs a config file; run this beside config.toml, or give -c FILE")
    if job.settings:
        raise InputError(f"a scheduled run reads only the config file; put {', '.join(job.settings)} there")
    config = job.config
    if not config.account.holdings_path.exists():
        job.warn([f"{config.account.holdings_path} does not exist, so every run that is due will stop"])
    from portfolio.trading.live.calendar import after_the_close
    from portfolio.trading.live.schedule import Task, cron_line, systemd_units, windows_command

    usual = after_the_close(config.rebalance.calendar, datetime.now(UTC))
    task = Task(job.config_file.absolute(), at.time() if at else usual, log.absolute() if log else None)
    if scheduler == "cron":
        text, advice = cron_line(task), "Add this line with `crontab -e`."
    elif scheduler == "systemd":
        text = "\n".join(f"# {name}\n{content}" for name, content in systemd_units(task).items()).rstrip()
        advice = (
            f"Save both files in ~/.config/systemd/user, then run `systemctl --user enable --now {task.name}.timer`, "
            "and `loginctl enable-linger` so that it runs while you are logged out."
        )
    else:
        text, shell = windows_command(task)
        advice = f"Paste this into {shell}."
    if job.json:
        job.print_json({"scheduler": scheduler, "text": text, "command": task.command, "at": f"{task.at:%H:%M}"})
    else:
        click.echo(text)  # Not wrapped, so that it can be pasted.
        note(advice)
