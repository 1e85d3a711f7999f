import csv

import numpy as np
import pandas as pd
import pytest

from lightcanopy.io.tables.writing import write_csv


def rows_of(path, delimiter=","):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))


@pytest.mark.parametrize("kind", [np.str_, object, "string", "category"])
def test_labels_stay_text(tmp_path, kind):
    formulas = ["=1+1", "+N", "-2+3", "@SUM(A1)", " =A1", "\uff1d1"]
    harmless = ["leaf-1", "-1", "+2.5e3", "007", "a=b", 'é, "x"']
    labels = formulas + harmless
    column = np.array(labels) if kind is np.str_ else pd.Series(labels, dtype=kind)
    write_csv({"=name": column, "value": np.full(12, -0.5)}, tmp_path / "a.csv")
    expected = ["'" + label for label in formulas] + harmless
    assert rows_of(tmp_path / "a.csv") == [["'=name", "value"], *([x, "-0.5"] for x in expected)]


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_is_a_formula_whichever_separator_the_spreadsheet_expects(tmp_path, delimiter):
    labels = ["a;=1+1", "a\t=1+1", "a\r=1+1", "a\n@x", "\t=1", 'a;"=1', "a,=1", ";;=1;=2"]
    write_csv(pd.DataFrame({"n": 1, "label": labels}), tmp_path / "a.csv")
    cells = [cell for row in rows_of(tmp_path / "a.csv", delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "@"))]


def test_a_frame_keeps_its_index_digits_dates_and_gaps(tmp_path):
    frame = pd.DataFrame(
        {
            "organ": ["=a", None],
            "light": [0.1 + 0.2, np.nan],
            "count": pd.array([2**60 + 1, None], dtype="Int64"),
            "date": pd.to_datetime(["2024-06-01", None]),
        }
    )
    write_csv(frame.set_index("organ"), tmp_path / "a.csv")
    assert rows_of(tmp_path / "a.csv") == [
        ["organ", "light", "count", "date"],
        ["'=a", "0.30000000000000004", str(2**60 + 1), "2024-06-01"],
        [""] * 4,
    ]
