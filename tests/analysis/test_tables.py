import csv

import pytest

from vepbci import InputError
from vepbci.analysis.tables import as_text, write_csv


@pytest.mark.parametrize(
    "text",
    ["=1+1", " +a", "-", "@SUM(A1)", "\tx", "007", "1e5", "3-4", "12:30", "MARCH1", "50%", "TRUE", "'a"],
)
def test_what_a_spreadsheet_would_change_gets_an_apostrophe(text):
    assert as_text(text) == f"'{text}"


@pytest.mark.parametrize(
    "text", ["", "P01", "E1", "T0", "may", "a=b", '["1", "=2"]', "007/a.npz", "15 Hz", "."]
)
def test_other_text_is_left_alone(text):
    assert as_text(text) == text


def test_numbers_stay_numbers_and_nothing_is_overwritten(tmp_path):
    write_csv(path := tmp_path / "a.csv", ["id", "=", "value"], [["007", 'é,"\n', -1.5], ["P1", None, 7]])
    with pytest.raises(InputError, match="exists"):
        write_csv(path, ["id"], [])
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    with path.open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [["id", "'=", "value"], ["'007", 'é,"\n', "-1.5"], ["P1", "", "7"]]
