import csv
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from enterprise_outliers.io.csv import write_csv


def rows(path, **dialect):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.reader(file, **dialect))


def test_numbers_keep_every_digit_and_missing_values_are_empty(tmp_path):
    table = {
        "mjd": np.array([53292.017653552844, math.nan]),
        "n": [-3, None],
        "mixed": ["a", np.float64(-1.5)],
    }
    write_csv(tmp_path / "t.csv", table)
    assert (tmp_path / "t.csv").read_bytes() == b"mjd,n,mixed\n53292.017653552844,-3,a\n,,-1.5\n"


def test_a_long_table_is_whole_and_a_ragged_one_leaves_no_file(tmp_path):
    write_csv(tmp_path / "t.csv", {"n": np.arange(20_001)})
    assert rows(tmp_path / "t.csv") == [["n"], *([str(n)] for n in range(20_001))]
    with pytest.raises(ValueError, match="longer"):
        write_csv(tmp_path / "ragged.csv", {"a": np.arange(10_000), "b": np.arange(10_001)})
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-fe L-wide", "@SUM(A1)", "  =1", "\uff1d1"])
def test_formulas_become_text_in_cells_and_headers(tmp_path, text):
    write_csv(tmp_path / "t.csv", {text: np.array([text])})
    assert rows(tmp_path / "t.csv") == [["'" + text], ["'" + text]]


@pytest.mark.parametrize("text", ["Rcvr1_2_GUPPI", "ASAS-SN", 'a, "b"', "J1909+37", "två\nrader"])
def test_other_text_is_unchanged(tmp_path, text):
    write_csv(tmp_path / "t.csv", {"name": [text]})
    assert rows(tmp_path / "t.csv")[1] == [text]


@settings(derandomize=True, deadline=None, max_examples=150)
@given(text=st.text(' \t\r\n,;"=+-@a', max_size=6))
def test_no_text_opens_a_formula_whatever_separator_the_spreadsheet_assumes(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "formula.csv"
    write_csv(path, {"n": [1], "text": [text], "m": [2]})
    assert [len(row) for row in rows(path)] == [3, 3]
    for separator in ",;\t":
        cells = [cell for row in rows(path, delimiter=separator) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]


def test_ragged_columns_leave_the_old_file(tmp_path):
    write_csv(tmp_path / "t.csv", {"a": [1]})
    with pytest.raises(ValueError, match="shorter"):
        write_csv(tmp_path / "t.csv", {"a": [1, 2], "b": [1]})
    assert rows(tmp_path / "t.csv") == [["a"], ["1"]]
