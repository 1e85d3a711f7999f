import csv
import datetime as dt

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from lightcanopy.io.tables.writing import write_csv, write_parquet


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


def hours(zone):
    return pd.date_range("2024-03-31", periods=4, freq="h", tz=zone)


COLUMNS = {
    "names": np.array(["=a", "é\n", ""]),
    "names with gaps": np.array([None, "a", np.nan, "b"], object),
    "whole labels with gaps": np.array([2**60 + 1, None, 3], object),
    "strided, with NaN": np.array([[0.1 + 0.2, 0], [np.nan, 0], [np.inf, 0]])[:, 0],
    "only NaN": np.full(2, np.nan),
    "single precision": np.array([0.1], np.float32),
    "unsigned": np.array([2**63 + 1], np.uint64),
    "flags": np.array([True, False]),
    "dates": pd.to_datetime(["2024-06-01", None]),
    "UTC": hours(dt.UTC),
    "daylight saving": hours("Europe/Paris").as_unit("ns"),
    "whole seconds": hours("Europe/Paris").as_unit("s"),
    "offset": hours(dt.timezone(-dt.timedelta(hours=3.5))),
    "no numbers": np.zeros(0),
    "no times": hours("Europe/Paris")[:0],
}


@pytest.mark.parametrize("name", COLUMNS)
def test_parquet_holds_what_pyarrow_would_write(tmp_path, name):
    write_parquet({name: COLUMNS[name]}, tmp_path / "ours")
    pd.DataFrame({name: COLUMNS[name]}).to_parquet(tmp_path / "theirs", index=False)
    ours, theirs = (pq.read_table(tmp_path / each) for each in ("ours", "theirs"))
    assert ours.to_pydict() == theirs.to_pydict()
    pd.testing.assert_frame_equal(ours.to_pandas(), theirs.to_pandas(ignore_metadata=True))


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (np.array(["a", 7, None], object), ["a", "7", None]),
        (np.array([1, 2.5], object), ["1", "2.5"]),
        (np.array([None, None]), [None, None]),
        (pd.Categorical(["b", None, "a"]), ["b", None, "a"]),
    ],
)
def test_other_labels_are_text_in_parquet(tmp_path, labels, expected):
    write_parquet({"organ": labels}, tmp_path / "a")
    assert pq.read_table(tmp_path / "a").to_pydict() == {"organ": expected}
