"""The process behind the `portfolio` command."""

import atexit
import gc


def run() -> None:
    # Imports leave many objects and little garbage. Searching them for cycles, often and again at exit, would take a
    # sixth of a report's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from portfolio.cli import main

    main(prog_name="portfolio")


if __name__ == "__main__":
    run()
