import os
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from portfolio.errors import InputError
from portfolio.files import csv_text, write_atomic, write_csv


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    file = write_atomic(tmp_path / "new folder" / "a.txt", "old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match=r"a\.txt: No space left"):
        write_atomic(file, "new")
    assert file.read_text() == "old"
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.skipif(os.name == "nt", reason="POSIX permissions and links")
def test_replacing_keeps_permissions_and_links(tmp_path):
    file, link = write_atomic(tmp_path / "private", "old"), tmp_path / "link"
    file.chmod(0o600)
    link.symlink_to(file)
    write_atomic(link, "new")
    assert (file.read_text(), file.stat().st_mode & 0o777, link.is_symlink()) == ("new", 0o600, True)


def test_names_stay_text_and_numbers_stay_numbers():
    rows = [["=A", "+B", "-C", "@D", " =E", "F=G"], [-1, np.float64(-0.1), Decimal("-2.50"), None, np.nan, "a,b"]]
    assert csv_text(rows) == "'=A,'+B,'-C,'@D,' =E,F=G\n-1,-0.1,-2.50,,,\"a,b\"\n"


def test_a_frame_is_written_with_its_labels():
    frame = pd.DataFrame({"=A": [1 / 3, np.nan], "n": [1, 2]}, pd.to_datetime(["2024-01-02", "2024-01-03"]))
    assert csv_text(frame.rename_axis("date")) == "date,'=A,n\n2024-01-02,0.3333333333333333,1\n2024-01-03,,2\n"
    assert csv_text(frame.reset_index(drop=True)) == "'=A,n\n0.3333333333333333,1\n,2\n"


def test_only_text_beyond_ascii_gets_a_byte_order_mark(tmp_path):
    assert write_csv(tmp_path / "a.csv", [["A"]]).read_bytes() == b"A\n"
    assert write_csv(tmp_path / "b.csv", [["Š"]]).read_bytes() == "Š\n".encode("utf-8-sig")
