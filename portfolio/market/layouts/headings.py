"""What column headings mean. Each list holds `key`s, the most telling first."""

import re
from functools import lru_cache

from portfolio.market.reading.numbers import CURRENCY, CURRENCY_CODES
from portfolio.market.reading.sheet import key


def _keys(names: str) -> tuple[str, ...]:
    return tuple(key(name) for name in names.split())


DATE = _keys(
    "date dates tradedate tradingdate pricedate navdate datadate dlycaldt caldt observationdate asofdate asof datum "
    "fecha data dato datetime timestamp time day tag jour week month monat period year yyyymmdd yyyymm dtyyyymmdd "
    "exchangedate 日期 交易日期 日付 날짜 일자 дата tarih"
)
CALENDAR = _keys("year quarter month week day weekday jahr monat woche tag annee mois jour")
TICKER = _keys(
    "ticker tickers symbol symbols tic asset ric tscode code stockcode permno isin sedol cusip wkn secid securityid "
    "assetid instrument security stock fund id name company wertpapier titre simbolo variable 代码 股票代码 тикер"
)
ADJUSTED = _keys("adjclose totalreturnindex totreturnindexgrossdvds totreturnindexnetdvds splitadjclose")
CLOSE = _keys(
    "close closelast closeprice closingprice closing pxlast last lastprice price prices prc prccd dlyprc nav "
    "navpershare netassetvalue shareprice unitprice marketprice settle value schluss schlusskurs kurs zuletzt cloture "
    "fermer dernier cours cierre ultimo precio chiusura prezzo fechamento slot slotkoers koers stangning "
    "stangningskurs slutkurs zamkniecie simdi kapanış 收盘 收盘价 終値 종가 цена"
)
RETURN = _keys(
    "totalreturn return returns ret dlyret dailyreturn weeklyreturn monthlyreturn simplereturn pctchange rendite"
)
HIGH_LOW = _keys(
    "open high low openprice openingprice highprice lowprice pxopen pxhigh pxlow adjopen adjhigh adjlow eroffnung "
    "erster hoch tief ouverture ouv plushaut plusbas haut bas apertura abertura abrir maximo minimo maxima minima "
    "massimo hoog laag oppning hogst lagst otwarcie najwyzszy najnizszy açılış yuksek dusuk 开盘 最高 最低 开盘价 "
    "最高价 最低价 始値 高値 安値 시가 고가 저가"
)
VOLUME = _keys("volume volumen volym wolumen pxvolume adjvolume 成交量 出来高 거래량")
OTHER_FIELDS = VOLUME + _keys(
    "vol stuecke stucke umsatz turnover dividends dividend exdividend exdividends divcash dividendamount stocksplits "
    "splits splitfactor splitratio splitcoefficient capitalgains change chg var openint prevclose unadjustedclose "
    "closeunadj vwap bid ask marketcap sharesoutstanding totalnetassets netassets aum repaired currency ccy"
)
VALUES = frozenset(ADJUSTED + CLOSE + RETURN)
FIELDS = VALUES | frozenset(HIGH_LOW + OTHER_FIELDS)
# Also the names of funds and styles: "US Value", "Total Return".
VAGUE = frozenset(_keys("value return returns totalreturn"))
CURRENCY_HEADING = _keys("currency ccy curcdd wahrung devise moneda valuta")
UNIT_HEADING = CURRENCY_HEADING + _keys("unit units einheit")
SUMMARY = re.compile(
    r"(grand |sub-?)?(totals?|sum|summe|gesamt|average|avg|mean|median|mittelwert|moyenne|min|minimum|max|maximum|"
    r"highest|lowest|count|std|stdev|st\.? ?dev|volatility|variance)(?![a-z])",
    re.IGNORECASE,
)
_UNIT = re.compile(rf"[(\[].*[)\]]|(?:in )?(?:{CURRENCY}|%|-|percent|pence|units?|text|number)")
_DECORATION = re.compile(rf"^\d\. |\s*[(\[].*[)\]]$| (?:in )?(?:{CURRENCY_CODES})$")
_TOOLTIP = re.compile(r"(?<=Close) ?(?:Adjusted c|C)lose price adjusted for .*")  # pasted from Yahoo's pages
_ADJUSTMENT = re.compile(r"(?:adj(?:usted)?|ajust(?:ee?|ado)|bereinigt(?:er)?|rettificat[ao]|調整後|[前后]?复权)")
_ADJUSTED_FOR = re.compile("splits?|div(?:idends?)?|distributions?|and|for")
_ABOUT_A_PRICE = re.compile("change|volume|outstanding")


@lru_cache(maxsize=1 << 14)
def meaning(heading: str) -> str:
    """A heading's key, less the numbering of `4. close` and the unit of `Close (USD)`.

    Every way of saying that a price is adjusted gives `adjclose`, or `splitadjclose` if only for splits.
    """
    heading = _TOOLTIP.sub("", heading)
    plain = key(_DECORATION.sub("", heading)) or key(heading)
    for spelling in (plain, key(heading)):
        rest, marks = _ADJUSTMENT.subn("", spelling)
        if marks and (_ADJUSTED_FOR.sub("", rest) in CLOSE or rest in CLOSE or spelling == "adjusted"):
            return "splitadjclose" if "split" in rest and not re.search("div|distribution", rest) else "adjclose"
    return plain


def is_unit(cell: str) -> bool:
    return _UNIT.fullmatch(cell) is not None


def speaks_of_percent(heading: str) -> bool:
    """`Return (%)` does, the fund `Top 10%` does not."""
    return re.search(r"(?<!\d)(?<!\d )%|percent(?!ile)|prozent", heading, re.IGNORECASE) is not None


def may_be_ticker(heading: str) -> bool:
    return len(heading) <= 4 and heading.isupper()


def are_fields(headings: list[str], chosen: str | None = None) -> bool:
    """Whether headings name fields (Open, Close, ...) and not assets, some of which are called LOW or OPEN."""
    headings = [heading for heading in headings if heading]
    keys = [meaning(heading) for heading in headings]
    if chosen and meaning(chosen) in keys:
        return True
    if VALUES.isdisjoint(keys):
        return False
    if "LOW" in headings and "high" not in keys:
        return False
    known = [name for name in keys if name in FIELDS or _ABOUT_A_PRICE.search(name)]
    # A wide table of many tickers may well hold a few of these words, but never only a few columns.
    return len(known) * 2 > len(keys) or (len(keys) <= 30 and len(set(known) - {"low", "open"}) >= 3)


def unnumbered(row: list[str]) -> list[str]:
    """pandas tells repeated fields apart as `Close`, `Close.1`, `Close.2`."""
    fields = {cell for cell in row if meaning(cell) in FIELDS and not may_be_ticker(cell)}
    return [stem if (stem := re.sub(r"\.\d+$", "", cell)) in fields else cell for cell in row] if fields else row


def may_be_fields(headings: list[str]) -> bool:
    """Whether headings that are not clearly fields are not clearly assets either."""
    if len(headings) > 30:
        return False
    if any(meaning(heading) in VALUES - VAGUE for heading in headings if not may_be_ticker(heading)):
        return True
    keys = set(map(meaning, headings))
    return {"open", "high", "low"} <= keys or {"bid", "ask"} <= keys or (set("ohlc") <= keys and len(keys) <= 8)


def split_heading(heading: str) -> tuple[str, str] | None:
    """The asset and the field of `AAA Close`, `Adj Close_AAA`, `AAA.Adjusted`, `Close (AAA)` and the like."""
    if pair := re.fullmatch(r"\('(.*)', '(.*)'\)", heading):
        cuts = [(pair[1], pair[2])]
    elif (pair := re.fullmatch(r"(.+?) ?\((.+)\)", heading)) and meaning(pair[1]) in FIELDS:
        cuts = [] if is_unit(pair[2]) else [(pair[1], pair[2])]
    elif meaning(heading) in FIELDS:
        cuts = []
    else:
        cuts = [(heading[: mark.start()], heading[mark.end() :]) for mark in re.finditer("[ _.:|/-]+", heading)]
    options = [
        (asset, field) for cut in cuts for asset, field in (cut, cut[::-1]) if asset and meaning(field) in FIELDS
    ]
    return max(options, key=lambda option: len(option[1]), default=None)
