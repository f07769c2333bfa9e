"""`portfolio init`"""

from pathlib import Path

import click

from portfolio.cli.failures import debug_option, json_option
from portfolio.cli.output import print_json, say
from portfolio.errors import InputError
from portfolio.files import write_atomic

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the sample inside the package; in a checkout it is at the top.
SAMPLE = PACKAGE / "sample" if (PACKAGE / "sample").is_dir() else PACKAGE.parent
SAMPLE_FILES = (
    "data/prices.csv",
    "data/sp500.csv",
    "data/sectors.csv",
    "data/holdings.csv",
    "data/README.md",
    "data/LICENSE",
    "config.toml",
)


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=".")
@click.option("--force", is_flag=True, help="Replace files that differ from the sample.")
@json_option
@debug_option
def init(folder: Path, force: bool, json: bool) -> None:
    """Write a config.toml and sample data to start from.

    They go into FOLDER, by default this one. If a file there would be lost, nothing is written.
    """
    contents = {folder / name: (SAMPLE / name).read_bytes() for name in SAMPLE_FILES}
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
    say(f"\nNext{where}: `portfolio optimize` or `portfolio report`. Then point config.toml at your own prices.")
