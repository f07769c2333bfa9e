"""Made-up prices in the layouts of vendors, brokers and spreadsheets."""

import pandas as pd
import pytest
import xlwt

from tests.market.samples import PRICES, assert_same, asset_lines, german, lines, long_lines

DAY = "{d:%Y-%m-%d}"
# The headings, and for each column D (date), p (the right price), x (another price) or a literal.
ONE_ASSET = {
    "Alpha Vantage": ("timestamp,open,high,low,close,adjusted_close,volume,split_coefficient", "D x x x x p 9 1"),
    "Tiingo": ("date,close,high,low,volume,adjClose,adjHigh,adjLow,divCash,splitFactor", "D x x x 9 p x x 0 1"),
    "Stooq": ("<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>", "AAA day D 000000 x x x p 20240"),
    "TradingView": ("time,open,high,low,close,Volume,Volume MA,Plot,RSI,Upper,Lower,Basis", "D x x x p 9 9 1 1 1 1 1"),
    "Interactive Brokers": (",date,open,high,low,close,volume,average,barCount", "{i} D x x x p 9 x 5"),
    "NSE": ("Date ,series ,OPEN ,HIGH ,LOW ,PREV. CLOSE ,ltp ,close ,VOLUME ,VALUE ", "D EQ x x x x x p 9 99"),
    "Euronext": ("Date,Open,High,Low,Last,Close,Number of Shares,Turnover", "D x x x x p 9 9"),
    "CoinGecko": ("snapped_at,price,market_cap,total_volume", "D p 1234567 76543"),
    "iShares": ("As Of,NAV per Share,Ex-Dividends,Shares Outstanding", "D p -- 1000000"),
    "fund": ("Date,NAV (USD),Market price (USD)", "D p x"),
    "fund with changes": ("Date,NAV,Daily NAV Change,Daily NAV Change %", "D p -0.1 -0.2"),
    "unit price": ("Date,Unit Price", "D p"),
    "adjusted in brackets": ("Date,Close,Close (adj.),Volume", "D x p 9"),
    "French": ("Date,Ouverture,Plus haut,Plus bas,Fermer,Clôture ajustée,Volume", "D x x x x p 9"),
    "German": ("Datum,Eröffnung,Hoch,Tief,Schlusskurs,Bereinigter Schlusskurs,Volumen", "D x x x x p 9"),
    "Spanish": ("Fecha,Abrir,Máx,Mín,Cierre,Cierre ajustado,Volumen", "D x x x x p 9"),
    "Swedish": ("Datum,Öppning,Högst,Lägst,Stängning,Volym", "D x x x p 9"),
    "Japanese": ("日付,始値,高値,安値,終値,出来高,調整後終値", "D x x x x 9 p"),
    "adjusted twice": ("Date,Close,Split Adjusted Close,Split and Dividend Adjusted Close", "D x x p"),
    "adjusted for splits": ("Date,Close,Split-Adjusted Price", "D x p"),
    "Bloomberg, net": ("Date,PX_LAST,TOT_RETURN_INDEX_NET_DVDS", "D x p"),
    "no headings": ("", "D p"),
}


@pytest.mark.parametrize("vendor", ONE_ASSET)
def test_a_file_for_one_asset(read, vendor):
    head, cells = ONE_ASSET[vendor]
    row = ",".join({"D": DAY, "p": "{p}", "x": "{x}"}.get(cell, cell) for cell in cells.split())
    data = read(asset_lines(head, row))
    assert_same(data.prices, PRICES[["AAA"]])
    assert data.warnings == ()


def test_a_table_pasted_from_yahoos_page(read):
    head = (
        "Date\tClose Close price adjusted for splits.\tAdj Close Adjusted close price adjusted for dividends.\tVolume"
    )
    rows = asset_lines(head, "{d:%b %d, %Y}\t{x}\t{p}\t1,000").split("\n")
    rows[10:10] = ["Jan 12, 2024\t0.24 Dividend", "Jan 12, 2024\t4:1 Stock Splits"]
    data = read("\n".join(rows))
    assert_same(data.prices, PRICES[["AAA"]])
    assert_same(data.closes, (PRICES[["AAA"]] * 1.1).round(2))


def by_year(path):
    with pd.ExcelWriter(path) as workbook:
        PRICES[30:].to_excel(workbook, sheet_name="2024 b")
        PRICES[:30].to_excel(workbook, sheet_name="2024 a")


def by_asset(path):
    with pd.ExcelWriter(path) as workbook:
        for asset, prices in PRICES.items():
            prices.rename("Close").to_excel(workbook, sheet_name=asset)


ROW = DAY + ",{0},{1},{2}"
FIELDS = pd.concat({"Close": PRICES, "Open": PRICES * 1.1}, axis=1, names=["Price", "Ticker"])
SEVERAL = {
    "title and footer": lines(
        "My prices\nExported on,2024-04-08\n\nDate,AAA,BBB,CCC", ROW, foot="\nAverage,1,2,3\nEnd"
    ),
    "shuffled": PRICES.sample(frac=1, random_state=1).to_csv(),
    "repeated rows": pd.concat([PRICES[:40], PRICES[20:]]).to_csv(),
    "date last": lines("AAA,BBB,CCC,Date", "{0},{1},{2}," + DAY),
    "row numbers": lines('"","Date","AAA","BBB","CCC"', '"{i}",' + ROW),
    "write.table": lines('"AAA" "BBB" "CCC"', '"{d:%Y-%m-%d}" {0} {1} {2}'),
    "write.table, commas": lines('"AAA","BBB","CCC"', '"{d:%Y-%m-%d}",{0},{1},{2}'),
    "write.table, row numbers": lines('"Date"\t"AAA"\t"BBB"\t"CCC"', '"{i}"\t{d:%Y-%m-%d}\t{0}\t{1}\t{2}'),
    "quoted, with a comma after each row": lines('"When","AAA","BBB","CCC"', '"{d:%Y-%m-%d}",{0},{1},{2},'),
    "dates across": PRICES.T.to_csv(),
    "Markdown": lines("| Date | AAA | BBB | CCC |\n|---|---|---|---|", "| " + DAY + " | {0} | {1} | {2} |"),
    "German": german(lines("Datum;AAA;BBB;CCC", "{d:%d·%m·%Y};{0:,} €;{1:,} €;{2:,} €")),
    "accounting format": lines("Date,AAA,BBB,CCC", DAY + '," $    {0:,} "," $   {1:,} "," $ {2:,} "'),
    "Bloomberg": lines("Start Date,1/2/2024,,\n,,,\n,AAA,BBB,CCC\nDates,PX_LAST,PX_LAST,PX_LAST", ROW),
    "side by side": lines("AAA,,,BBB,,,CCC,\nDate,Close,,Date,Close,,Date,Close", "{d},{0},,{d},{1},,{d},{2}"),
    "Datastream": lines("Name,Alpha,Beta,Gamma\nCode,AAA,BBB,CCC\nCURRENCY,U$,U$,U$", ROW),
    "quantmod": lines(",AAA.Close,AAA.Adjusted,BBB.Close,BBB.Adjusted,CCC.Adjusted", DAY + ",2,{0},2,{1},{2}"),
    "prices beside returns": pd.concat([PRICES, PRICES.pct_change().add_suffix(" return")], axis=1).to_csv(),
    "fields above assets": FIELDS.to_csv(),
    "assets above fields": FIELDS.swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "fields numbered by pandas": lines("Price,Adj Close,Adj Close.1,Adj Close.2\nTicker,AAA,BBB,CCC\nDate,,,", ROW),
    "assets in brackets": lines("Date,Close (AAA),Close (BBB),Close (CCC)", ROW),
    "quantities below the names": lines(",AAA,BBB,CCC\nShares,10,20,30", ROW),
    "joined exports": lines("Date,AAA,BBB,CCC", ROW, PRICES[:30]) + PRICES[30:].iloc[:, ::-1].to_csv(),
    "stacked": "\n".join(asset_lines(f"{asset}\nDate,Close", DAY + ",{p}", asset) for asset in PRICES),
    "long": long_lines("date,open,close,volume,Name", DAY + ",{x},{p},9,{a}"),
    "long, adjusted": long_lines("ticker,date,close,closeadj,closeunadj,updated", "{a},{d},{x},{p},{x},2024-05-01"),
    "long, own words": long_lines("when,what,px", DAY + ",{a},{p}"),
    "CRSP": long_lines("PERMNO,date,TICKER,PRC,VOL,RET", "10001,{d:%Y%m%d},{a},{p},9,0.01"),
    "folder": {f"{asset} Historical Data.csv": asset_lines("Date,Price", "{d},{p}", asset) for asset in PRICES},
    "folder, one heading": {f"{asset}.csv": asset_lines("Datum,Wert", "{d},{p}", asset) for asset in PRICES},
    "folder of pieces": {"a.csv": PRICES[:40].to_csv(), "b.csv": PRICES[30:].to_csv(), "README.txt": "Prices"},
}
LONG = PRICES.stack().rename("close").rename_axis(["date", "ticker"]).to_frame()
WORKBOOKS = {
    "merged dates": LONG.to_excel,
    "merged tickers": LONG.swaplevel().sort_index().to_excel,
    "merged fields": FIELDS.to_excel,
    "merged assets": FIELDS.swaplevel(axis=1).sort_index(axis=1).to_excel,
    "dates across": PRICES.T.to_excel,
    "a sheet for each period": by_year,
    "a sheet for each asset": by_asset,
}


@pytest.mark.parametrize("layout", SEVERAL)
def test_a_file_or_folder_for_several_assets(read, layout):
    data = read(SEVERAL[layout])
    assert_same(data.prices)
    assert data.warnings == ()


@pytest.mark.parametrize("layout", WORKBOOKS)
def test_workbooks(read, layout):
    assert_same(read(WORKBOOKS[layout], "prices.xlsx").prices)


def old_excel(path):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD.MM.YYYY")
    sheet = book.add_sheet("Kurse")
    sheet.write_merge(0, 0, 0, 3, "Meine Kurse")
    for column, name in enumerate(["Datum", *PRICES]):
        sheet.write(2, column, name)
    for row, (day, *prices) in enumerate(PRICES.itertuples(), 3):
        sheet.write(row, 0, day, dated)
        for column, price in enumerate(prices, 1):
            sheet.write(row, column, price)
    book.save(path)


def test_old_excel_and_opendocument(read):
    assert_same(read(old_excel, "prices.xls").prices)
    assert_same(read(lambda path: PRICES.to_excel(path, startrow=2, startcol=1), "prices.ods").prices)
    assert_same(read(by_asset, "prices.ods").prices)


def test_of_a_sheet_for_each_field_the_adjusted_close_is_taken(read):
    def by_field(path):
        with pd.ExcelWriter(path) as workbook:
            for field, factor in {"Open": 1.2, "Close": 1.1, "Adj Close": 1}.items():
                (PRICES * factor).to_excel(workbook, sheet_name=field)

    data = read(by_field, "prices.xlsx")
    assert_same(data.prices)
    assert "took table 3 of 3, 'Adj Close'" in data.warnings[0]


def test_a_column_that_may_be_adjusted_is_not_passed_over_in_silence(read):
    text = asset_lines("Date,Close,NAV reinvested,Volume", DAY + ",{x},{p},9")
    assert "if 'NAV reinvested' holds adjusted prices" in read(text).warnings[0]
    assert_same(read(text, column="NAV reinvested").prices, PRICES[["AAA"]])


def test_nothing_in_a_folder_is_dropped_in_silence(read):
    files = {
        f"{name}.csv": asset_lines("Date,Close", "{d},{p}") for name in ("NOTE", "_GSPC", "VT ETF Stock Price History")
    }
    data = read(files | {"NOPE.csv": "Date,Open,Close\n", "BBB.json": "{}", ".DS_Store": "", "README.txt": "Prices"})
    assert list(data.labels) == ["NOTE", "VT", "_GSPC"]
    assert [warning.split()[-1][-8:] for warning in data.warnings] == ["BBB.json", "NOPE.csv"]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Obs", "{i}"), ("unix", "{d.value}"), ("Key", "{d:%Y%m%d}")],
)
def test_a_column_that_marks_the_rows_is_no_asset(read, heading, cell):
    data = read(lines(f"Date,{heading},AAA,BBB,CCC", f"{DAY},{cell},{{0}},{{1}},{{2}}"))
    assert_same(data.prices)
    assert f"column {heading} is no asset" in data.warnings[0]


def test_a_total_is_left_out_only_if_it_is_one(read):
    for total in (PRICES.sum(axis=1), PRICES.mean(axis=1)):
        assert_same(read(PRICES.assign(**{"Grand Total": total.round(2)}).to_csv()).prices)
    oil = PRICES.rename(columns={"CCC": "Total"})
    assert_same(read(oil.to_csv()).prices, oil)


@pytest.mark.parametrize(
    "names",
    [
        *("NA,TRUE,0700.HK", "NAN,NULL,None", "7203,6758,9984", "0700,0005,0941", "2020,2021,2022", "LOW,OPEN,NAV"),
        *("DAY,TIME,DATA", "R,USD,EUR", "MAX,MIN,SUM", "MAR25,JUN25,SEP25", "Low Vol,High Yield,US Value"),
        *("Value,Growth,Momentum", "Stock,Bond,Cash", "S&P 500,Gold (USD),日経"),
    ],
)
def test_names_stay_as_typed(read, names):
    named = PRICES.set_axis(names.split(","), axis=1)
    for table in (
        named,
        named.rename_axis(None),
        named.stack().rename("close").rename_axis(["date", "ticker"]),
        pd.concat({"Close": named, "Open": named * 1.1}, axis=1, names=["Price", "Ticker"]),
    ):
        assert_same(read(table.to_csv()).prices, named)


def test_columns_that_are_no_assets_are_left_out_by_name(read):
    data = read(lines("Date,Year,Note,AAA,BBB,CCC,Volume", DAY + ",{d.year},ok,{0},{1},{2},9{i}"))
    assert_same(data.prices)
    assert [warning.split()[2] for warning in data.warnings] == ["Note", "Year", "Volume"]
