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
class Task:
    """`portfolio rebalance` on an absolute `config`, at a local time of day."""

    config: PurePath
    at: datetime.time
    log: PurePath | None = None
    python: str = sys.executable

    def __post_init__(self) -> None:
        for word in (*self.command, str(self.log)):
            if re.search(r"[\x00-\x1f]", word):
                raise InputError(f"a scheduler cannot be given {word!r}; remove its line break or control character")

    @property
    def command(self) -> tuple[str, ...]:
        # With -P, a portfolio.py in the scheduler's working folder cannot stand in for the package.
        return (self.python, "-P", "-m", "portfolio", "rebalance", "-c", str(self.config))

    @property
    def name(self) -> str:
        """Differs between configs, so that one account's task never replaces another's."""
        return f"portfolio-rebalance-{hashlib.sha256(os.fsencode(self.config)).hexdigest()[:6]}"


def cron_line(task: Task) -> str:
    redirect = f" >> {_for_cron(str(task.log))} 2>&1" if task.log else ""
    return f"{task.at.minute} {task.at.hour} * * * {' '.join(map(_for_cron, task.command))}{redirect}"


def _for_cron(word: str) -> str:
    """Cron ends the command at a bare %, even in quotes, and some crons halve a run of backslashes."""
    pieces = re.split(r"(%)|(?<=\\)(?=\\)", word)
    return "".join(r"\%" if piece == "%" else shlex.quote(piece) for piece in pieces if piece)


def systemd_units(task: Task) -> dict[str, str]:
    """The content of the service and of its timer, by file name."""
    program, *arguments = task.command
    start = " ".join([_for_systemd(program), *(_for_systemd(word.replace("$", "$$")) for word in arguments)])
    log = f"StandardOutput=append:{str(task.log).replace('%', '%%')}\n" if task.log else ""
    return {
        f"{task.name}.service": (
            f"[Unit]\nDescription=Propose rebalancing orders\n\n[Service]\nType=oneshot\nExecStart={start}\n{log}"
        ),
        f"{task.name}.timer": (
            "[Unit]\nDescription=Check every day whether a rebalance is due\n\n"
            f"[Timer]\nOnCalendar=*-*-* {task.at:%H:%M}:00\nPersistent=true\n\n[Install]\nWantedBy=timers.target\n"
        ),
    }


def _for_systemd(word: str) -> str:
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'


def windows_command(task: Task) -> tuple[str, str]:
    """The command, and the shell to paste it in: PowerShell where schtasks would cut or garble it."""
    if task.log:
        raise InputError("the Task Scheduler cannot write a log; leave out --log and use `portfolio history`")
    action = subprocess.list2cmdline(task.command)
    if len(action) <= _SCHTASKS_LIMIT and not re.search(r"[&|<>^%!']", action):
        words = ["schtasks", "/Create", "/TN", task.name, "/SC", "DAILY", "/ST", f"{task.at:%H:%M}", "/TR", action]
        return subprocess.list2cmdline(words), "the Command Prompt"
    program, arguments = _for_powershell(task.python), _for_powershell(subprocess.list2cmdline(task.command[1:]))
    return (
        f"Register-ScheduledTask -TaskName {task.name} -Trigger (New-ScheduledTaskTrigger -Daily -At {task.at:%H:%M}) "
        f"-Action (New-ScheduledTaskAction -Execute {program} -Argument {arguments})"
    ), "PowerShell"


def _for_powershell(word: str) -> str:
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"
