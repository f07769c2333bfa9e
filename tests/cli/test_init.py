import shutil

import pandas as pd
import pytest

import portfolio as pf
from tests.cli.running import CHECKOUT, document, run


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_it_writes_the_sample_with_its_credit(sample):
    written = files_in(sample)
    assert written == {name: (CHECKOUT / name).read_bytes() for name in written}
    assert {"config.toml", "data/LICENSE", "data/README.md"} < written.keys()
    data = pf.load(pf.load_config().data)
    assert (len(data.labels), str(data.days[0]), str(data.days[-1])) == (20, "2010-01-04", "2022-12-28")
    assert data.assets["sector"].notna().all()
    assert data.benchmark.notna().all()
    assert not data.warnings


def test_the_sample_is_what_skfolio_ships():
    from skfolio.datasets import load_sp500_dataset, load_sp500_index

    for name, original in ("prices.csv", load_sp500_dataset()), ("sp500.csv", load_sp500_index()):
        ours = pd.read_csv(CHECKOUT / "data" / name, index_col=0, parse_dates=True)
        assert ours.equals(original.loc["2010":])


def test_a_second_run_changes_nothing(sample):
    assert document("init")["written"] == []


def test_nothing_is_written_if_a_file_would_be_lost(empty):
    (empty / "config.toml").write_text("# mine")
    assert "config.toml" in run("init", code=2).stderr
    assert files_in(empty) == {"config.toml": b"# mine"}
    run("init", "--force")
    assert files_in(empty)["config.toml"] == (CHECKOUT / "config.toml").read_bytes()


@pytest.mark.parametrize("folder", [".", "a/b"])
def test_a_config_for_own_prices_keeps_nothing_of_the_sample(empty, folder):
    name = "Štajer's prices.csv"
    shutil.copy(CHECKOUT / "data/prices.csv", name)
    run("init", folder, "--prices", name)
    assert files_in(empty).keys() - {name} == {f"{folder}/config.toml".removeprefix("./")}
    assert document("optimize", "-c", f"{folder}/config.toml") == document("optimize", name, "--no-config")
