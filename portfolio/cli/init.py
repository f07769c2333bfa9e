"""`portfolio init`"""

import os
from pathlib import Path

import click

from portfolio.cli.failures import debug_option, json_option
from portfolio.cli.output import print_json, say
from portfolio.cli.sample import CONFIG, config_for, sample_files
from portfolio.errors import InputError
from portfolio.files import write_atomic


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=".")
@click.option(
    "--prices",
    type=click.Path(exists=True, path_type=Path),
    help="Write only a config.toml, for this file or folder of your own prices.",
)
@click.option("--force", is_flag=True, help="Replace files that are in the way.")
@json_option
@debug_option
def init(folder: Path, prices: Path | None, force: bool, json: bool) -> None:
    """Write a config.toml and sample data to start from.

    They go into FOLDER, by default this one. If a file there would be lost, nothing is written.
    """
    files = sample_files() if prices is None else {CONFIG: config_for(_seen_from(folder, prices))}
    contents = {folder / name: content for name, content in files.items()}
    unchanged = [path for path, content in contents.items() if path.is_file() and path.read_bytes() == content]
    written = [path for path in contents if path not in unchanged]
    if not force and (taken := [str(path) for path in written if path.exists() or path.is_symlink()]):
        raise InputError(
            f"nothing was written, since that would overwrite {', '.join(taken)}; "
            "name another folder (portfolio init FOLDER), or add --force"
        )
    for path in written:
        write_atomic(path, contents[path])
    if json:
        print_json({"written": written, "unchanged": unchanged})
        return
    for path in contents:
        say(f"{'Wrote' if path in written else 'Kept'} {path}")
    where = "" if folder == Path() else f", in {folder}"
    say(f"\nNext{where}: `portfolio optimize` or `portfolio report`.")
    if prices is None:
        say("For your own prices: `portfolio init FOLDER --prices FILE`.")


def _seen_from(folder: Path, prices: Path) -> str:
    """A relative path stays relative, so that the config and the prices can move together."""
    return (prices if prices.is_absolute() else Path(os.path.relpath(prices, folder.resolve()))).as_posix()
