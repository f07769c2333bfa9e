"""What column headings mean. Each list holds `key`s, the most telling first."""

import re

from portfolio.market.reading.numbers import CURRENCY, CURRENCY_CODES
from portfolio.market.reading.sheet import key


def _keys(names: str) -> tuple[str, ...]:
    return tuple(key(name) for name in names.split())


DATE = _keys(
    "date dates tradedate tradingdate pricedate navdate datadate dlycaldt caldt observationdate asofdate asof datum "
    "fecha data dato datetime timestamp time day tag jour week month monat period year yyyymmdd yyyymm dtyyyymmdd "
    "exchangedate 日期 交易日期 日付 날짜 일자 дата tarih"
)
TICKER = _keys(
    "ticker tickers symbol symbols tic asset ric tscode code stockcode permno isin sedol cusip wkn secid securityid "
    "assetid instrument security stock fund id name company wertpapier titre simbolo variable 代码 股票代码 тикер"
)
ADJUSTED = _keys(
    "adjclose adjustedclose closeadj closeadjusted adjusted adjprice adjustedprice adjclosingprice "
    "adjustedclosingprice totalreturnindex totreturnindexgrossdvds 調整後終値"
)
CLOSE = _keys(
    "close closelast closeprice closingprice closing pxlast last lastprice price prices prc prccd dlyprc nav "
    "navpershare netassetvalue settle value schluss schlusskurs kurs zuletzt cloture dernier cours cierre ultimo "
    "precio chiusura prezzo fechamento slot slotkoers koers zamkniecie 收盘 收盘价 終値 종가 цена"
)
RETURN = _keys(
    "totalreturn return returns ret dlyret dailyreturn weeklyreturn monthlyreturn simplereturn pctchange rendite"
)
HIGH_LOW = _keys(
    "open high low openprice highprice lowprice pxopen pxhigh pxlow adjopen adjhigh adjlow eroffnung erster hoch tief "
    "ouverture ouv plushaut plusbas haut bas apertura abertura maximo minimo maxima minima massimo hoog laag otwarcie "
    "najwyzszy najnizszy 开盘 最高 最低 开盘价 最高价 最低价 始値 高値 安値 시가 고가 저가"
)
OTHER_FIELDS = _keys(
    "volume vol pxvolume adjvolume volumen stuecke stucke umsatz wolumen turnover dividends dividend divcash "
    "dividendamount stocksplits splits splitfactor splitcoefficient capitalgains change chg var openint prevclose vwap "
    "bid ask marketcap repaired currency ccy 成交量 出来高 거래량"
)
FIELDS = frozenset(ADJUSTED + CLOSE + RETURN + HIGH_LOW + OTHER_FIELDS)
CURRENCY_HEADING = _keys("currency ccy curcdd wahrung devise moneda valuta")
UNIT_HEADING = CURRENCY_HEADING + _keys("unit units einheit")
SUMMARY = re.compile(
    r"(grand |sub-?)?(totals?|sum|summe|gesamt|average|avg|mean|median|mittelwert|moyenne|min|minimum|max|maximum|"
    r"highest|lowest|count|std|stdev|st\.? ?dev|volatility|variance)(?![a-z])",
    re.IGNORECASE,
)
_UNIT = re.compile(rf"[(\[].*[)\]]|(?:in )?(?:{CURRENCY}|%|percent|pence|units?|text|number)")
_DECORATION = re.compile(rf"^\d\. |\s*[(\[].*[)\]]$| (?:in )?(?:{CURRENCY_CODES})$")


def meaning(heading: str) -> str:
    """A heading's key, less the numbering of `4. close` and the unit of `Close (USD)`."""
    return key(_DECORATION.sub("", heading)) or key(heading)


def is_unit(cell: str) -> bool:
    return _UNIT.fullmatch(cell) is not None


def are_fields(headings: list[str], chosen: str | None = None) -> bool:
    """Whether headings name fields (Open, Close, ...) and not assets, some of which are called LOW or OPEN."""
    keys = [meaning(heading) for heading in headings if heading]
    if chosen and meaning(chosen) in keys:
        return True
    known = [name for name in keys if name in FIELDS]
    if not any(name in ADJUSTED + CLOSE + RETURN for name in known):
        return False
    # A wide table of many tickers may well hold a few of these words, but never only a few columns.
    return len(known) * 2 > len(keys) or (len(keys) <= 30 and len(set(known) - {"low", "open"}) >= 3)


def split_heading(heading: str) -> tuple[str, str] | None:
    """The asset and the field of `AAA Close`, `Adj Close_AAA`, `AAA.Adjusted` or `('Close', 'AAA')`."""
    if pair := re.fullmatch(r"\('(.*)', '(.*)'\)", heading):
        cuts = [(pair[1], pair[2])]
    else:
        cuts = [(heading[: mark.start()], heading[mark.end() :]) for mark in re.finditer("[ _.:|/-]+", heading)]
    options = [
        (asset, field) for cut in cuts for asset, field in (cut, cut[::-1]) if asset and meaning(field) in FIELDS
    ]
    return max(options, key=lambda option: len(option[1]), default=None)
