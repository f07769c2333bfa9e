"""Tables with several fields for each asset, such as Open and Close: side by side, or in a long list."""

import re
from collections.abc import Iterable

from portfolio.errors import InputError
from portfolio.market.layouts import headings as words
from portfolio.market.layouts.blocks import Block
from portfolio.market.layouts.columns import Columns, asset_in_file_name, no_value_column, sample
from portfolio.market.layouts.headings import meaning
from portfolio.market.panel import Kind
from portfolio.market.reading.limits import check_assets
from portfolio.market.reading.numbers import is_number

_MAY_BE_ADJUSTED = re.compile(r"(?<!un)(?<!un-)adj|ajust|bereinigt|reinvest|tot(al)?.?return", re.IGNORECASE)


def long_columns(
    block: Block, header: list[str], ticker: int, others: list[int], kind: Kind, chosen: str | None
) -> Columns:
    fields = {column: header[column] for column in others if column != ticker and header[column]}
    picked = _pick_fields(block, fields, kind, chosen)
    if picked is None:
        numeric = [column for column in fields if any(map(is_number, sample(block, column)))]
        unsuitable = words.HIGH_LOW + words.OTHER_FIELDS
        if chosen or len(numeric) != 1 or meaning(fields[numeric[0]]) in unsuitable:
            raise no_value_column(block, list(fields.values()), kind)
        picked = numeric[0], numeric[0]
    value, close = picked
    warnings = [] if chosen else _passed_over(block, fields.values(), [header[value]])
    return Columns(f"long, from {header[value]!r}", header, [""], [value], [close], ticker, warnings=warnings)


def by_field(
    block: Block,
    file: str,
    assets: list[str] | None,
    fields: list[str],
    others: list[int],
    kind: Kind,
    chosen: str | None,
) -> Columns:
    grouped: dict[str, dict[int, str]] = {}
    own_name = block.asset or asset_in_file_name(file)
    for column in others:
        if fields[column]:
            grouped.setdefault(assets[column] if assets else own_name, {})[column] = fields[column]
    check_assets(len(grouped), block.sheet.name)
    picks = [_pick_fields(block, own, kind, chosen) for own in grouped.values()]
    if None in picks or "" in grouped:
        raise no_value_column(block, list(dict.fromkeys(filter(None, fields))), kind)
    values, closes = map(list, zip(*filter(None, picks), strict=True))
    used = " or ".join(dict.fromkeys(repr(fields[column]) for column in values))
    header = [f"{asset} {name}".strip() for asset, name in zip(assets, fields, strict=True)] if assets else fields
    shape = "one asset" if len(grouped) == 1 else "fields by asset"
    warnings = [] if chosen else _passed_over(block, fields, [fields[column] for column in values])
    return Columns(f"{shape}, from {used}", header, list(grouped), values, closes, warnings=warnings)


def _passed_over(block: Block, fields: Iterable[str], used: list[str]) -> list[str]:
    """A plain close was taken, though a heading that is not known speaks of adjusting."""
    if any(meaning(heading) not in words.CLOSE for heading in used):
        return []
    better = [name for name in fields if meaning(name) not in words.FIELDS and _MAY_BE_ADJUSTED.search(name)]
    return [
        f"{block.sheet.name}: took {used[0]!r}; if {name!r} holds adjusted prices, name it in data.column"
        for name in better[:1]
    ]


def _pick_fields(block: Block, fields: dict[int, str], kind: Kind, chosen: str | None) -> tuple[int, int] | None:
    """The columns of the value and of the plain close among one asset's fields."""
    keys = {column: meaning(heading) for column, heading in fields.items()}

    def first(names: tuple[str, ...]) -> int | None:
        for name in names:
            found = [column for column in keys if keys[column] == name]
            if len(found) > 1:
                raise InputError(
                    f"{block.sheet.name}: columns {found[0] + 1} and {found[1] + 1} are both named "
                    f"{fields[found[0]]!r}; remove one, or name their assets in a row above"
                )
            if found:
                return found[0]
        return None

    close = first(words.CLOSE)
    if chosen:
        exact = [column for column in fields if fields[column] == chosen]
        value = exact[0] if len(exact) == 1 else first((meaning(chosen),))
    elif kind == "returns":
        value = first(words.RETURN + words.CLOSE + words.ADJUSTED)
    else:
        value = first(words.ADJUSTED + words.CLOSE + words.RETURN)
    if value is None:
        return None
    return value, close if close is not None and keys[value] in words.ADJUSTED else value


def split_headings(header: list[str], others: list[int], chosen: str | None) -> tuple[list[str], list[str]] | None:
    """The assets and the fields, where each heading holds both. `AAA` beside `AAA Volume` is its price."""
    pairs = {column: words.split_heading(header[column]) for column in others if header[column]}
    owners = {pair[0] for pair in pairs.values() if pair and meaning(pair[1]) not in words.CLOSE}
    assets, fields = [""] * len(header), [""] * len(header)
    for column, pair in pairs.items():
        if header[column] in owners:
            pair = header[column], "Price"
        if pair is None:
            return None
        assets[column], fields[column] = pair
    keys = [meaning(name) for name in fields]
    valued = {asset for asset, name in zip(assets, keys, strict=True) if name in words.VALUES}
    # Funds called "US Value" and "Low Vol" are not fields of US and Low.
    telling = set(keys) - words.VAGUE - {""} and valued == set(assets) - {""}
    return (assets, fields) if telling or (chosen and meaning(chosen) in keys) else None
