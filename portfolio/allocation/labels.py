"""Where labels become positions."""

from collections.abc import Collection, Mapping

import numpy as np

from portfolio.allocation.values import ByPosition
from portfolio.engine.qp.problem import Array
from portfolio.errors import InputError, suggest
from portfolio.estimation.moments import Moments
from portfolio.wording import listing

DEFAULT_KEY = "default"


class Universe:
    """The assets of `moments`, and the names that may be mentioned although they have no estimates today."""

    __slots__ = ("moments", "others")

    def __init__(self, moments: Moments, others: Collection[str] = ()) -> None:
        self.moments = moments
        self.others = others

    def knows(self, name: str) -> bool:
        return name in self.moments.positions or name in self.moments.left_out or name in self.others

    def position(self, setting: str, name: str) -> int | None:
        """None for an asset that exists but was left out."""
        position = self.moments.positions.get(name)
        if position is None and not self.knows(name):
            hint = suggest(name, [*self.moments.names, *self.moments.left_out]) or "; correct or remove it"
            raise InputError(f"{setting} names {name!r}, which is not one of the assets{hint}")
        return position

    def spread(self, setting: str, table: Mapping[str, float], fill: float = 0.0) -> Array:
        """A number for each asset: the table's, or else `fill`."""
        values = np.full(len(self.moments), fill)
        positions = self.moments.positions
        if isinstance(table, ByPosition) and table and list(table) != self.moments.names:
            raise InputError(
                f"{setting} has {len(table)} numbers without labels for the {len(values)} assets "
                f"{listing(self.moments.names, 4)}; give a dict or a Series by asset"
            )
        for name, value in table.items():
            if name in positions:
                values[positions[name]] = value
            else:
                self.position(setting, name)
        return values

    def each(self, setting: str, given: float | Mapping[str, float], fill: float) -> Array:
        """From one number for all, or from a table whose key `default` stands for the assets not named."""
        if isinstance(given, float):
            values = np.empty(len(self.moments.mean_array))
            values.fill(given)
            return values
        assert isinstance(given, Mapping)
        if DEFAULT_KEY in given and not self.knows(DEFAULT_KEY):
            named = {name: value for name, value in given.items() if name != DEFAULT_KEY}
            return self.spread(setting, named, given[DEFAULT_KEY])
        return self.spread(setting, given, fill)
