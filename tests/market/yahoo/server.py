"""Made-up replies in the form of Yahoo's chart API. They stand in for `YfData.get`, the HTTP layer of yfinance."""

import json
from collections import defaultdict

import numpy as np
import pandas as pd
from curl_cffi.requests.exceptions import HTTPError
from yfinance.data import YfData

DAYS = pd.bdate_range("2024-03-04", periods=30)
NOT_FOUND = {
    "chart": {"result": None, "error": {"code": "Not Found", "description": "No data found, symbol may be delisted"}}
}


class Reply:
    def __init__(self, body, status_code=200):
        self.text = body if isinstance(body, str) else json.dumps(body)
        self.status_code = status_code

    def json(self):
        return json.loads(self.text)

    def raise_for_status(self):
        if self.status_code >= 400:
            raise HTTPError(f"HTTP Error {self.status_code}", response=self)


def walk(seed, start=100.0, days=DAYS):
    moves = np.random.default_rng(seed).normal(0, 0.01, len(days))
    return pd.Series(start * np.exp(np.cumsum(moves)), days)


class Yahoo:
    """`faults[symbol]` lists replies to give, or errors to raise, before the symbol's real chart."""

    def __init__(self, monkeypatch):
        self.charts, self.faults, self.requests, self.waits = {}, defaultdict(list), [], []
        self.quote_status = 200
        monkeypatch.setattr(YfData, "get", lambda _, url, params=None, timeout=None: self.get(url, params))
        monkeypatch.setattr(YfData, "_make_request", self._forbid)
        monkeypatch.setattr("portfolio.market.yahoo.download.sleep", self.waits.append)

    def _forbid(self, *_, **__):
        raise SystemExit("a request got past the stand-in")

    def add(self, symbol, closes, *, adjusted=None, currency="USD", zone="America/New_York", opens="09:30", **more):
        """`more` may hold `splits` (day → ratio), and `session_end` and `last_trade` as timestamps."""
        times = (closes.index + pd.Timedelta(opens + ":00")).tz_localize(zone)
        end = more.get("session_end", times[-1] + pd.Timedelta(hours=6.5))
        session = {"timezone": "X", "gmtoffset": 0, "start": int(times[-1].timestamp()), "end": int(end.timestamp())}
        meta = {
            "currency": currency,
            "symbol": symbol,
            "instrumentType": "EQUITY",
            "exchangeTimezoneName": zone,
            "regularMarketTime": int(more.get("last_trade", end).timestamp()),
            "currentTradingPeriod": {"regular": session},
            "priceHint": 2,
            "validRanges": ["1d", "5d", "1mo", "max"],
        }
        splits = {}
        for day, ratio in more.get("splits", {}).items():
            stamp = int(times[closes.index.get_loc(day)].timestamp())
            splits[str(stamp)] = {"date": stamp, "numerator": ratio, "denominator": 1, "splitRatio": f"{ratio}:1"}
        stamps = np.array([int(time.timestamp()) for time in times])
        self.charts[symbol] = (
            meta,
            stamps,
            closes.to_numpy(),
            np.array(closes if adjusted is None else adjusted),
            splits,
        )

    def get(self, url, params):
        if "/v8/finance/chart/" not in url:
            return Reply({"quoteResponse": {"result": [], "error": None}}, self.quote_status)
        symbol = url.rpartition("/")[2]
        self.requests.append(symbol)
        if self.faults[symbol]:
            fault = self.faults[symbol].pop(0)
            if isinstance(fault, BaseException):
                raise fault
            return fault
        return Reply(self._chart(symbol, params)) if symbol in self.charts else Reply(NOT_FOUND, 404)

    def _chart(self, symbol, params):
        meta, stamps, closes, adjusted, splits = self.charts[symbol]
        rows = (
            stamps == stamps[-1] if "range" in params else (params["period1"] <= stamps) & (stamps < params["period2"])
        )
        close, adjusted = ([None if np.isnan(x) else x for x in values[rows].tolist()] for values in (closes, adjusted))
        quote = {"open": close, "high": close, "low": close, "close": close, "volume": [1000] * len(close)}
        indicators = {"quote": [quote], "adjclose": [{"adjclose": adjusted}]}
        result = {"meta": meta, "timestamp": stamps[rows].tolist(), "indicators": indicators}
        return {"chart": {"result": [result | ({"events": {"splits": splits}} if splits else {})], "error": None}}
