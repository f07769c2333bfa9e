"""docs/config.md against the settings types."""

import re
import tomllib
from pathlib import Path

import pytest

from portfolio import Config
from portfolio.config.schema import default, forms, keys, to_table, variants
from portfolio.estimation.settings import COVARIANCES, MEANS

PAGE = (Path(__file__).resolve().parents[2] / "docs/config.md").read_text(encoding="utf-8")


def documented():
    """{section: {key: (default, meaning)}}"""
    parts = re.findall(r"^#+ `\[+([\w.]+)\]+`\n(.*?)(?=^#|\Z)", PAGE, re.MULTILINE | re.DOTALL)
    row = re.compile(r"^\| `(\w+)` \| (.*?) \| (.*) \|$", re.MULTILINE)
    return {name: {key: (usual, meaning) for key, usual, meaning in row.findall(text)} for name, text in parts}


def sections(settings=Config, prefix=""):
    """Each section's name with its types by kind, lists of tables included."""
    for key, field in keys(settings).items():
        items = [form.item for form in forms(field.type) if form.kind is tuple]
        for kinds in filter(None, map(variants, [field.type, *items])):
            yield prefix + key, kinds
            for inner in kinds.values():
                yield from sections(inner, f"{prefix}{key}.")


SECTIONS = dict(sections())


def literals(text):
    values = []
    for code in re.findall(r"`([^`]+)`", text):
        try:
            values.append(tomllib.loads(f"value = {code}")["value"])
        except tomllib.TOMLDecodeError:
            continue
    return values


def test_every_section_is_there():
    assert documented().keys() == {*SECTIONS, "strategies.NAME"}
    assert keys(Config).keys() <= {name.partition(".")[0] for name in documented()}


@pytest.mark.parametrize("section", SECTIONS)
def test_every_key_is_there_with_its_default_and_its_choices(section):
    rows, kinds = documented()[section], SECTIONS[section]
    fields = [(key, field) for settings in kinds.values() for key, field in keys(settings).items()]
    assert rows.keys() - {"kind"} == {key for key, _ in fields}
    for key, field in fields:
        usual, meaning = rows[key]
        if field.required:
            assert usual == "required" or len(kinds) > 1, key
        elif default(field) is None:
            assert not literals(usual), key
        else:
            assert to_table(default(field), defaults=True) in literals(usual), key
        allowed = [inner for form in forms(field.type) for inner in (form, *forms(form.item))]
        assert all(choice in literals(usual + meaning) for form in allowed for choice in form.choices), key


@pytest.mark.parametrize(
    ("section", "key", "names"),
    [
        ("estimate", "mean", MEANS),
        ("estimate", "covariance", COVARIANCES),
        ("objective", "kind", SECTIONS["objective"]),
    ],
)
def test_every_method_is_named(section, key, names):
    assert sorted(literals(" ".join(documented()[section][key]))) == sorted(names)
