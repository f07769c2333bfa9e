"""The sample data and its config."""

import json
import re
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the sample inside the package; in a checkout it is at the top.
SAMPLE = PACKAGE / "sample" if (PACKAGE / "sample").is_dir() else PACKAGE.parent
CONFIG = "config.toml"
PRICES = "data/prices.csv"
FILES = (PRICES, "data/sp500.csv", "data/sectors.csv", "data/holdings.csv", "data/README.md", "data/LICENSE", CONFIG)
_ABOUT_THE_SAMPLE = re.compile(r"^(?=(assets|benchmark|max_weight|name|max|holdings) =|\[\[)", re.MULTILINE)


def sample_files() -> dict[str, bytes]:
    return {name: (SAMPLE / name).read_bytes() for name in FILES}


def config_for(prices: str) -> bytes:
    """The sample's config on other prices, with all that is about its assets turned into comments."""
    lines = _ABOUT_THE_SAMPLE.sub("# ", (SAMPLE / CONFIG).read_text(encoding="utf-8"))
    lines = lines.replace(f'"{PRICES}"', json.dumps(prices, ensure_ascii=False), 1)
    return re.sub(r"^(.*?\S)  +#", lambda line: f"{line[1]:32}  #", lines, flags=re.MULTILINE).encode()
