"""The text that makes cron, systemd or the Windows Task Scheduler run a command every day. Nothing is installed."""

import datetime
import hashlib
import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import PurePath

from portfolio.errors import InputError

_SCHTASKS_LIMIT = 261


@dataclass(frozen=True, slots=True)
class Job:
    """`portfolio rebalance` on an absolute `config`, at a local time of day."""

    config: PurePath
    at: datetime.time
    options: tuple[str, ...] = ()
    log: PurePath | None = None
    python: str = sys.executable

    def __post_init__(self) -> None:
        for word in (*self.command, str(self.log)):
            if re.search(r"[\x00-\x1f]", word):
                raise InputError(f"a scheduler cannot be given {word!r}; remove its line break or control character")

    @property
    def command(self) -> tuple[str, ...]:
        # With -P, a portfolio.py in the scheduler's working folder cannot stand in for the package.
        return (self.python, "-P", "-m", "portfolio", "rebalance", "-c", str(self.config), *self.options)

    @property
    def name(self) -> str:
        """Differs between configs, so that one account's job never replaces another's."""
        return f"portfolio-rebalance-{hashlib.sha256(os.fsencode(self.config)).hexdigest()[:6]}"


def cron_line(job: Job) -> str:
    redirect = f" >> {_for_cron(str(job.log))} 2>&1" if job.log else ""
    return f"{job.at.minute} {job.at.hour} * * * {' '.join(map(_for_cron, job.command))}{redirect}"


def _for_cron(word: str) -> str:
    """Cron ends the command at a bare %, even in quotes, and some crons halve a run of backslashes."""
    pieces = re.split(r"(%)|(?<=\\)(?=\\)", word)
    return "".join(r"\%" if piece == "%" else shlex.quote(piece) for piece in pieces if piece)


def systemd_units(job: Job) -> dict[str, str]:
    """The content of the service and of its timer, by file name."""
    program, *arguments = job.command
    start = " ".join([_for_systemd(program), *(_for_systemd(word.replace("$", "$$")) for word in arguments)])
    log = f"StandardOutput=append:{str(job.log).replace('%', '%%')}\n" if job.log else ""
    return {
        f"{job.name}.service": (
            f"[Unit]\nDescription=Propose rebalancing orders\n\n[Service]\nType=oneshot\nExecStart={start}\n{log}"
        ),
        f"{job.name}.timer": (
            "[Unit]\nDescription=Check every day whether a rebalance is due\n\n"
            f"[Timer]\nOnCalendar=*-*-* {job.at:%H:%M}:00\nPersistent=true\n\n[Install]\nWantedBy=timers.target\n"
        ),
    }


def _for_systemd(word: str) -> str:
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'


def windows_command(job: Job) -> tuple[str, str]:
    """The command, and the shell to paste it in: PowerShell where schtasks would cut or garble it."""
    if job.log:
        raise InputError("the Task Scheduler cannot write a log; leave out --log and use `portfolio history`")
    action = subprocess.list2cmdline(job.command)
    if len(action) <= _SCHTASKS_LIMIT and not re.search(r"[&|<>^%!']", action):
        words = ["schtasks", "/Create", "/TN", job.name, "/SC", "DAILY", "/ST", f"{job.at:%H:%M}", "/TR", action]
        return subprocess.list2cmdline(words), "the Command Prompt"
    program, arguments = _for_powershell(job.python), _for_powershell(subprocess.list2cmdline(job.command[1:]))
    return (
        f"Register-ScheduledTask -TaskName {job.name} -Trigger (New-ScheduledTaskTrigger -Daily -At {job.at:%H:%M}) "
        f"-Action (New-ScheduledTaskAction -Execute {program} -Argument {arguments})"
    ), "PowerShell"


def _for_powershell(word: str) -> str:
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
