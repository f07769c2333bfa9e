from pathlib import Path

import pytest

from portfolio import DataSource, load


@pytest.fixture
def put(tmp_path, monkeypatch):
    """Write text, bytes, or whatever a function of the path writes, in an empty working folder."""
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        path = Path(name)
        path.parent.mkdir(exist_ok=True)
        if callable(content):
            content(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write


@pytest.fixture
def read(put):
    """Load one file, or a folder given as a dict of files."""

    def load_content(content, name="AAA.csv", kind="prices", **settings):
        if not isinstance(content, dict):
            return load(DataSource(**{kind: put(name, content)}, **settings))
        for file, own in content.items():
            put(f"folder/{file}", own)
        return load(DataSource(**{kind: "folder"}, **settings))

    return load_content
