import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc

CLEAN = "plot,date,leaf_area_cm2,tillers,note\n007,2020-04-03,12.5,3,été\n012,2020-04-23,NA,4,\n"
FRENCH = (
    "Essai 3, Grignon;;;;\r\nAnnée :;2020;;;\r\n;;;;\r\n"
    " Plot ;DATE;Leaf area (cm²);Tillers;Note\r\n"
    "007;03/04/2020;12,5;3;été\r\n;;;;\r\n012;23/04/2020;;4;\r\n"
)
EXPECTED = {
    "plot": ["007", "012"],
    "date": [pd.Timestamp(2020, 4, 3), pd.Timestamp(2020, 4, 23)],
    "leaf_area_cm2": [12.5, np.nan],
    "tillers": [3, 4],
    "note": ["été", None],
}


@pytest.mark.parametrize("required", [(), ["Tillers"], ["plot", "date"]])
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        ("Tillers of trial 3\n\n" + CLEAN.replace(",", "\t")).encode("utf-16"),
        FRENCH.encode("cp1252"),
    ],
)
def test_every_spelling_gives_the_same_table(write, content, required):
    table = lc.read_measurements(write("a.csv", content), required=required)
    pd.testing.assert_frame_equal(table, pd.DataFrame(EXPECTED), check_dtype=False)
    assert [kind.kind for kind in table.dtypes[1:4]] == ["M", "f", "i"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Leaf area\n1,5\n2,25\n", {"leaf_area": [1.5, 2.25]}),
        ('"","a"\n"1",2\n', {"column_1": [1], "a": [2]}),
        ("a,,c\nx,1,2\n", {"a": ["x"], "column_2": [1], "c": [2]}),
        ("plot,2020,2021\nx,1,2\n", {"plot": ["x"], "2020": [1], "2021": [2]}),
        ("a  b\n1  2\n", {"a": [1], "b": [2]}),
        ("id,code,cover\n1,1-2-10,5%\n", {"id": ["1"], "code": ["1-2-10"], "cover": [5]}),
        (
            "a,time\n1,2020-04-03 13:30+02:00\n",
            {"a": [1], "time": [pd.Timestamp("2020-04-03 11:30Z")]},
        ),
    ],
)
def test_other_shapes(write, content, expected):
    assert lc.read_measurements(write("a.csv", content)).to_dict("list") == expected


@pytest.mark.parametrize(
    ("cells", "phrase", "options", "first"),
    [
        (
            ["03/04/2020"],
            "'03/04/2020'.*date_order",
            {"date_order": "mdy"},
            pd.Timestamp(2020, 3, 4),
        ),
        (["1,234"], "'1,234'.*decimal=", {"decimal": ","}, 1.234),
        (["1,234", "2.5"], "'1,234'.*decimal=", {"decimal": "."}, 1234),
        (["1.234,5"], "'1.234,5'.*decimal=", {"decimal": ","}, 1234.5),
        (["1O", "11", "12"], "'1O'.*text=", {"text": ["value"]}, "1O"),
    ],
)
def test_doubt_names_the_option_that_settles_it(write, cells, phrase, options, first):
    path = write("a.txt", "n\tvalue\n" + "".join(f"1\t{cell}\n" for cell in cells))
    with pytest.raises(lc.InputError, match=rf"a\.txt: Line 2.*{phrase}"):
        lc.read_measurements(path)
    assert lc.read_measurements(path, **options).value[0] == first


@pytest.mark.parametrize(
    ("content", "options", "phrase"),
    [
        ("1,2\n3,4\n", {}, "Add a header"),
        ('",', {}, "Add a header"),
        ("a,b\n1,2\n", {"required": ["c"]}, "no column c"),
        ("a,A\n1,2\n", {}, "more than once"),
        ("a;b\n1,5;2\n", {"decimal": "."}, "Line 2: a is '1,5'"),
    ],
)
def test_refusals(write, content, options, phrase):
    with pytest.raises(lc.InputError, match=phrase):
        lc.read_measurements(write("a.csv", content), **options)


@pytest.mark.parametrize(
    ("rows", "phrase", "values"),
    [(",cm\na,1\nb,2\n", r"units \(cm\)", [1, 2]), ("a,1\nb,2\nTotal,3\n", "summary", [1, 2, 3])],
)
def test_rows_that_are_no_measurements_warn(write, rows, phrase, values):
    with pytest.warns(lc.LightCanopyWarning, match=phrase):
        assert list(lc.read_measurements(write("a.csv", "plot,height\n" + rows)).height) == values
