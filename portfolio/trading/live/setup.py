"""All the settings of a live account, together."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import msgspec

from portfolio.market.source import DataSource
from portfolio.trading.live.settings import Account, Rebalance
from portfolio.trading.settings import Trading
from portfolio.trading.strategy import Strategy


@dataclass(frozen=True, slots=True)
class Setup:
    data: DataSource
    account: Account
    strategy: Strategy = field(default_factory=Strategy)
    trading: Trading = field(default_factory=Trading)
    rebalance: Rebalance = field(default_factory=Rebalance)

    def as_dict(self) -> dict[str, Any]:
        """By the config's sections, and in JSON's types, so that it equals what the ledger gives back."""
        sections = msgspec.json.decode(msgspec.json.encode(self, enc_hook=repr))
        return {"data": sections.pop("data"), **sections.pop("strategy"), **sections}


def dotted(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The settings that have a value, by keys such as `trading.every`."""
    found: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, dict):
            found |= dotted(value, f"{prefix}{key}.")
        elif value not in (None, []):
            found[prefix + key] = value
    return found
