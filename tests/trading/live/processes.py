"""Commands in processes of their own, forked from one that has done the imports, with a mishap of the test's choice."""

import itertools
import multiprocessing
import os
import signal
import sys
from contextlib import redirect_stdout
from io import StringIO

from portfolio.cli import main

_WRITERS = ("ledger.py", "publish.py")


def start(words, mishap=None, *arguments):
    """A function that waits for the process, and gives its exit code and its output."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["portfolio.trading.live.rebalance", "portfolio.config", "exchange_calendars"])
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_run, args=(words, sender, mishap, arguments))
    process.start()
    sender.close()

    def wait():
        try:
            output = receiver.recv()
        except EOFError:
            output = None
        process.join()
        return process.exitcode, output

    return wait


def _run(words, sender, mishap, arguments):
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    if mishap:
        mishap(*arguments)
    with redirect_stdout(StringIO()) as output:
        try:
            main(words)
        finally:
            sender.send(output.getvalue())


def together(barrier):
    barrier.wait()


def killed_at(step):
    """SIGKILL after the `step`th call by the code that writes, of those that touch a file or the database."""
    steps = itertools.count(1)
    touching = {"execute", "write", "flush", "fsync", "link", "unlink", "mkdir", "open"}

    def watch(frame, event, function):
        writer = frame.f_code.co_filename.endswith(_WRITERS) or frame.f_back.f_code.co_filename.endswith(_WRITERS)
        if event == "c_return" and function.__name__ in touching and writer and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.setprofile(lambda frame, event, function: frame.f_back and watch(frame, event, function))


def files_limited_to(size, fatal):
    """A write past `size` fails as on a full disk or, if `fatal`, kills the process in the middle of it."""
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL if fatal else signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
