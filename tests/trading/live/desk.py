import re


def as_cron_runs_it(line):
    """The command of a crontab line, by the rules of crontab(5): a bare % ends it, and \\% stands for %."""
    command = line.split(None, 5)[5]
    command = re.match(r"(?:\\.|[^%\\])*", command)[0]
    return re.sub(r"\\([%\\])", r"\1", command)
