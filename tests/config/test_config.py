from datetime import date
from pathlib import Path

import pytest

import portfolio as pf
from portfolio.config.overrides import Typed

SAMPLE = Path(__file__).resolve().parents[2] / "config.toml"


@pytest.fixture
def load(tmp_path):
    def load(content, **typed):
        file = tmp_path / "config.toml"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return pf.load_config(file, {key: Typed(text) for key, text in typed.items()})

    return load


def test_the_file_decodes_into_the_types_of_the_python_api():
    config = pf.load_config(SAMPLE)
    limits = [pf.Limit("Technology", max=0.25), pf.Limit("Health Care", max=0.35)]
    assert config.strategy == pf.Strategy(
        objective=pf.RiskAversion(0.85), constraints=pf.Constraints(max_weight=0.15, limits=limits)
    )


def test_an_objective_without_a_kind_is_risk_aversion(load):
    assert load("[objective]\nrisk_aversion = 1").objective == pf.RiskAversion(1.0)


def test_paths_are_relative_to_the_file_and_overrides_to_the_working_folder(load, tmp_path):
    config = load('[data]\nprices = ["a.csv", "b.csv"]\nbenchmark = "i.csv"', **{"data.assets": "2024, x.csv"})
    assert config.data.prices == (str(tmp_path / "a.csv"), str(tmp_path / "b.csv"))
    assert (config.data.benchmark, config.report.folder) == (str(tmp_path / "i.csv"), str(tmp_path / "reports"))
    assert config.data.assets == str(Path.cwd() / "2024, x.csv")
    assert load('data.benchmark = "^GSPC"').data.benchmark == "^GSPC"


def test_the_ledger_stays_beside_the_config_wherever_the_holdings_are(load, tmp_path):
    assert load("", **{"account.holdings": "downloads/new.csv"}).account.ledger == str(tmp_path / "ledger.sqlite")


@pytest.mark.parametrize("written", [r'"data\prices.csv"', r'"data\new.csv"', r"'data\t.csv'", r'"data\\us.csv"'])
def test_windows_paths(load, tmp_path, written):
    name = written.strip("\"'").rpartition("\\")[2]
    assert Path(load(f"[data]\nprices = {written}  # it's here").data.prices) == tmp_path / "data" / name


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, line_end):
    assert load(f'[report]{line_end}title = "Štajer €"{line_end}'.encode(encoding)).report.title == "Štajer €"


def test_no_break_spaces_count_as_spaces_outside_a_value(load):
    assert load('\xa0report.title\xa0=\xa0"a\xa0b"').report.title == "a\xa0b"


def test_a_legacy_code_page_matters_only_in_a_value(load):
    assert load('# café\nreport.title = "x"'.encode("cp1252")).report.title == "x"
    with pytest.raises(pf.InputError, match=r"line 2.*UTF-8"):
        load('\nreport.title = "café"'.encode("cp1252"))


@pytest.mark.parametrize("written", ["2020-03-04", '"2020-03-04"', "2020-03-04T00:00:00", "2020-03-04T23:00:00-05:00"])
def test_dates(load, written):
    assert load(f"data.start = {written}").data.start == date(2020, 3, 4)


def test_tickers_stay_as_typed(load):
    config = load("[constraints.max_weight]\nBRK.B = 0.1\n0700.HK = 0.2", **{"data.tickers": "0700.HK,true,1.50,1_0"})
    assert config.constraints.max_weight == {"BRK.B": 0.1, "0700.HK": 0.2}
    assert config.data.tickers == ("0700.HK", "true", "1.50", "1_0")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("constraints.max_wieght = 0.1", "unknown key constraints.max_wieght; did you mean 'max_weight'"),
        ("[constraint]", "did you mean 'constraints'"),
        ("data.lookback = 5", r"belongs under \[estimate\]"),
        ("[[constraints.limits]]\nname = 'A'\nmaxi = 1", "constraints.limits.1.maxi; did you mean 'max'"),
        ("objective.kind = 'min_variance'", "did you mean 'min-variance'"),
        ("objective.kind = 'target-return'", "objective.target is missing"),
        ("objective.target = 0.1", 'set objective.kind to "target-return"'),
        ("objective.risk_aversion = 2", "objective.*risk_aversion"),
        ("objective.risk_aversion = nan", "must be a number"),
        ("objective.risk_aversion = true", "is true, but must be a number"),
        ("constraints.max_weight = '15%'", "0.15 for 15%"),
        ("constraints.max_weight = 15%", "line 1.*0.15 for 15%"),
        ("\nconstraints.max_weight = 0,15", "line 2.*decimal point"),
        ("constraints.max_assets = 2.5", "whole number"),
        ("trading.every = 'montly'", "did you mean 'monthly'"),
        ("trading.every = monthly", "in quotes"),
        ("data.start = '01/02/2020'", "2020-12-31"),
        ("[data]\n[data]", "only once"),
        ("data = 'prices.csv'", "must be a table"),
        ("data.prices = 'a'\ndata.tickers = ['A']", "exactly one source"),
        ("strategies.safe.objective.knd = 'hrp'", "strategies.safe.objective.knd; did you mean 'kind'"),
        ("strategies.safe.trading.every = 'daily'", "can change only"),
    ],
)
def test_errors_name_the_file_the_key_and_the_remedy(load, content, message):
    with pytest.raises(pf.InputError, match=f"config.toml.*{message}"):
        load(content)


@pytest.mark.parametrize(
    ("key", "text", "expected"),
    [
        ("estimate.lookback", "500", 500),
        ("estimate.lookback", "3y", "3y"),
        ("constraints.max_weight", ".2", 0.2),
        ("constraints.max_weight", "{KO = 0.1}", {"KO": 0.1}),
        ("constraints.max_weight", "", 1.0),
        ("constraints.frozen", "[KO, PG]", ["KO", "PG"]),
        ("constraints.frozen", '["KO"]', ["KO"]),
        ("constraints.limits", "[]", []),
        ("report.title", "2024, Q1", "2024, Q1"),
        ("report.title", "[draft]", "[draft]"),
        ("report.title", "1.50 # x", "1.50 # x"),
        ("report.backtest", "False", False),
        ("data.end", "2020-01-31", "2020-01-31"),
    ],
)
def test_typed_text_is_read_by_the_type_of_its_setting(key, text, expected):
    section, name = key.split(".")
    assert pf.load_config(SAMPLE, {key: Typed(text)}).as_dict()[section][name] == expected


def test_an_override_is_not_blamed_on_the_file():
    for key, text in ("constraints.nope", "1"), ("objective.risk_aversion", "2"), ("backtest.lag", "x"):
        with pytest.raises(pf.InputError, match=key.partition(".")[2]) as caught:
            pf.load_config(SAMPLE, {key: Typed(text)})
        assert "config.toml" not in str(caught.value)


def test_overrides_reach_into_tables_and_lists():
    overrides = {"constraints.limits.Technology.max": 0.3, "constraints.max_weight.BRK.B": 0.05}
    config = pf.load_config(SAMPLE, overrides | {'sweep.grid."objective.risk_aversion"': Typed("0.5,0.9")})
    assert config.constraints.limits[0].max == 0.3
    assert config.constraints.max_weight == {"default": 0.15, "BRK.B": 0.05}
    assert config.sweep.grid == {"objective.risk_aversion": [0.5, 0.9]}


def test_an_override_with_a_new_name_starts_a_limit(load):
    typed = {"constraints.limits.Drinks.assets": "KO,PEP", "constraints.limits.Drinks.max": "0.1"}
    drinks = pf.Limit("Drinks", ["KO", "PEP"], max=0.1)
    assert load("", **typed).constraints.limits == (drinks,)
    assert load(SAMPLE.read_text(), **typed).constraints.limits[1:] == (pf.Limit("Health Care", max=0.35), drinks)


def test_a_new_kind_drops_the_old_kinds_keys(load):
    old = "[objective]\nkind = 'target-return'\ntarget = 0.1\nl2 = 0.5"
    assert load(old, **{"objective.kind": "min-variance"}).objective == pf.MinVariance(l2=0.5)
    assert load(old, **{"objective.kind": "target-return"}).objective == pf.TargetReturn(0.1, l2=0.5)
    with pytest.raises(pf.InputError, match="target is missing"):
        load(old, **{"objective.kind": "target-volatility"})


def test_a_new_source_replaces_the_old(load):
    source = load("[data]\nreturns = 'r.csv'\npercent = true\nrisk_free = 0.01", **{"data.tickers": "A"}).data
    assert source == pf.DataSource(tickers=("A",), risk_free=0.01)


def test_with_overrides_changes_only_what_it_names():
    config = pf.load_config(SAMPLE, {"estimate.mean": len})
    assert config.with_overrides({}) == config
    changed = config.with_overrides({"objective": pf.TargetReturn(0.1), "constraints.max_weight": None})
    assert (changed.objective, changed.constraints.max_weight) == (pf.TargetReturn(0.1), 1.0)
    assert (changed.estimate.mean, changed.constraints.limits) == (len, config.constraints.limits)
    with pytest.raises(pf.InputError, match="risk_aversion"):
        config.with_overrides({"objective.risk_aversion": 3})


def test_further_strategies_change_the_main_one(load):
    content = SAMPLE.read_text() + '[strategies."Low risk"]\nobjective.kind = "min-variance"\nestimate.lookback = "1y"'
    config = load(content, **{"constraints.max_weight": "0.2"})
    assert config.further_strategies == {
        "Low risk": pf.Strategy(pf.Estimate(lookback="1y"), pf.MinVariance(), config.constraints)
    }
