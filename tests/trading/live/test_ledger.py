import shutil
import sqlite3
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import pytest

from portfolio.errors import InputError
from portfolio.trading.live import ledger
from portfolio.trading.live.ledger import read_ledger

VERSION_1 = Path(__file__).with_name("ledger-v1.sqlite")


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def rewrite(change):
    return lambda path: path.write_bytes(change(path.read_bytes()))


DAMAGE = {
    "newer": (lambda path: execute(path, "PRAGMA user_version = 99"), "newer version"),
    "empty": (rewrite(lambda content: b""), "damaged"),
    "text": (rewrite(lambda content: b"asset,quantity\n" * 50), "damaged"),
    "cut short": (rewrite(lambda content: content[: len(content) // 2]), "damaged"),
    "a page of zeros": (rewrite(lambda content: content[:4096] + bytes(4096) + content[8192:]), "damaged"),
    "a digit changed": (rewrite(lambda content: content.replace(b'"1496', b'"1497')), "checksum"),
    "a run deleted": (lambda path: execute(path, "DELETE FROM runs"), "a run is missing"),
    "a table dropped": (lambda path: execute(path, "DROP TABLE settlements"), "damaged"),
    "another program's": (lambda path: execute(path, "PRAGMA application_id = 0"), "another program"),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_ledger_that_cannot_be_trusted_is_refused_and_left_untouched(desk, kind):
    desk.rebalance()
    desk.run("confirm")
    damage, complaint = DAMAGE[kind]
    damage(desk.ledger)
    content, files = desk.ledger.read_bytes(), sorted(desk.folder.rglob("*"))
    for words in (("rebalance", "--as-of", "2024-05-01"), ("rebalance", "--dry-run"), ("confirm",), ("history",)):
        assert complaint in desk.run(*words, code=2)["error"]
    assert (desk.ledger.read_bytes(), sorted(desk.folder.rglob("*"))) == (content, files)


def test_money_is_stored_exactly(desk):
    desk.export("999999999.99", AAA="0.123456789")
    desk.rebalance()
    holdings = read_ledger(desk.ledger).run(1).plan.holdings
    assert (holdings.cash, holdings.positions) == (Decimal("999999999.99"), {"AAA": Decimal("0.123456789")})
    assert execute(desk.ledger, "SELECT json_extract(record, '$.plan.holdings.cash') FROM runs") == [("999999999.99",)]


def test_a_version_1_ledger_is_read_and_carried_on(desk):
    shutil.copy(VERSION_1, desk.ledger)
    assert execute(desk.ledger, "PRAGMA user_version") == [(1,)]
    assert desk.states() == ["stopped", "cancelled", "confirmed", "within-band", "skipped", "confirmed", "open"]
    assert [(fill["asset"], fill["quantity"], fill["price"]) for fill in desk.run("history", 3)["fills"]] == [
        ("AAA", 600, 49.9),
        ("CCC", 1000, 20.01),
    ]
    assert "Certificate" in desk.text("history", 7)
    assert desk.rebalance(on="2024-07-02")["status"] == "already-proposed"
    known = desk.run("confirm")["holdings"]
    answer = desk.rebalance(on="2024-08-01")
    assert (answer["run"], answer["holdings"]) == (8, known)


def test_a_migration_is_kept_only_with_a_record(desk, monkeypatch):
    shutil.copy(VERSION_1, desk.ledger)
    monkeypatch.setattr(ledger, "MIGRATIONS", [*ledger.MIGRATIONS, lambda db: db.execute("CREATE TABLE notes (text)")])
    assert len(desk.states()) == 7
    assert desk.ledger.read_bytes() == VERSION_1.read_bytes()
    desk.run("confirm")
    assert execute(desk.ledger, "PRAGMA user_version") == [(len(ledger.MIGRATIONS),)]
    assert execute(desk.ledger, "SELECT * FROM notes") == []


def test_a_run_does_not_wait_for_ever(desk, monkeypatch):
    monkeypatch.setattr(ledger, "PATIENCE_SECONDS", 0)
    with ledger.open_ledger(desk.ledger):
        assert desk.states() == []
        with pytest.raises(InputError, match="keeps the ledger"), ledger.open_ledger(desk.ledger):
            pass
