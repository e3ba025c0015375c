import random
import warnings

import numpy as np
import pandas as pd
import pytest

from swmmext.errors import InputError, SwmmextWarning
from swmmext.tables import Column, Source, read_cells, read_table, reader, source, split_header
from swmmext.tables.numerals import Notation

COLUMNS = [
    Column("name", required=True),
    Column("length", "length", required=True),
    Column("diameter", "length"),
    Column("roughness", "number"),
]
CLEAN = "name,length,diameter\n007,1234.5,0.35\nNA,80.25,0.4\n1E3,12,1.2\nКК1,7,0.15\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.partition("\n")[2]
IN_MM = "007;1234,5;350\nNA;80,25;400\n1E3;12;1200\nКК1;7;150\n"


def read(tmp_path, content, columns=COLUMNS, **options):
    path = tmp_path / "t.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(Source(file=path, **options), columns)


def assert_clean(table):
    assert table.text("name") == ["007", "NA", "1E3", "КК1"]
    assert table.numbers("length").tolist() == [1234.5, 80.25, 12, 7]
    assert table.numbers("diameter").tolist() == [0.35, 0.4, 1.2, 0.15]


SAVINGS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "semicolons with points": CLEAN.replace(",", ";"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Pipes of district 4, name list\n\n" + CLEAN,
    "empty rows": CLEAN.replace("NA,", "\n,,\n  \nNA,") + ",,\n",
    "spaces": CLEAN.replace(",", " , "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "quotes": "\n".join(",".join(f'"{cell}"' for cell in line.split(",")) for line in CLEAN.split()),
    "letter case": "NAME,Length,DIAMETER\n" + BODY,
    "ukrainian": "Назва;Довжина, м;Діаметр, мм\n" + IN_MM,
    "russian": "№;Длина (м);Диаметр [мм]\n" + IN_MM,
    "unit as a suffix": "id;length_m;diameter_mm\n" + IN_MM,
    "row of units": "name;length;diameter\n;m;mm\n" + IN_MM,
    "unit in the cell": CLEAN.replace("0.35", "350 mm").replace("1.2\n", "120cm\n"),
    "cell overrides header": "name;L;D, mm\n" + IN_MM.replace("1200", "1,2 m"),
    "thousands spaces": SEMICOLONS.replace("1234", "1\u00a0234"),
    "thousands points": SEMICOLONS.replace("1234", "1.234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "row numbers beside names": "№;Назва;L;D, mm\n"
    + "".join(f"{i};{r}\n" for i, r in enumerate(IN_MM.split())),
    "code fence": f"```csv\n{CLEAN}```\n",
    "a note over two lines": CLEAN.replace("diameter", "diameter,note").replace(
        "0.4", '0.4,"one\ntwo, three"'
    ),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_way_of_saving_reads_like_the_clean_file(tmp_path, saving):
    assert_clean(read(tmp_path, SAVINGS[saving]))


def test_a_guessed_code_page_is_named_and_a_given_one_is_not(tmp_path):
    with pytest.warns(SwmmextWarning, match="cp1251"):
        assert_clean(read(tmp_path, CLEAN.encode("cp1251")))
    with warnings.catch_warnings(action="error"):
        assert_clean(read(tmp_path, CLEAN.encode("koi8-u"), encoding="koi8-u"))


def test_a_row_of_totals_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(SwmmextWarning, match="row 6: left out"):
        assert_clean(read(tmp_path, CLEAN + "Разом:,1333.75,\n"))


def test_the_users_mapping_beats_the_usual_names(tmp_path):
    text = "Code;Length;Run;Bore\n" + "".join(line.replace(";", ";9;", 1) + "\n" for line in IN_MM.split())
    mapping = {"name": "code", "length": "Run", "diameter": "Bore"}
    path = tmp_path / "t.csv"
    path.write_text(text, encoding="utf-8")
    table = read_table({"file": path, "columns": mapping, "units": {"diameter": "mm"}}, COLUMNS)
    assert_clean(table)
    assert table.unused == ["Length"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('name,length\nA,"1,234"\n', "row 2, column 'length': '1,234' is ambiguous"),
        ("name;length\nA;1.234\nB;2,5\n", "'1.234' is ambiguous"),
        ("name;length\nA;1.234\n", "'1.234' is ambiguous"),
        ("name,length,diameter\nA,12,5,0.3\nB,7,0.3\n", "row 2: the row has 4 values"),
        ("name,length,diameter\nA,12,5,\nB,7,0.3\n", "row 2: the row has 4 values"),
        ('name,length\n"A,12\nB,7\n', "row 2: a quotation mark"),
        ("name,length,roughness (mm)\nA,1,2\n", "without a unit, but it is given in 'mm'"),
        ("name,length (kg)\nA,1\n", "'kg' is not a unit of length"),
        ("name,length\nA,5 L/s\n", "row 2, column 'length': 'L/s' is not a unit of length"),
        ("name,length (m)\n,ft\nA,1\n", "given in m and in ft"),
        ("name,length,length\nA,1,2\n", "both 'length' and 'length'"),
        ("name,lenght\nA,1\n", "no column for 'length'; the header has 'name', 'lenght'"),
        ("name,length\nA,NaN\n", "'NaN' is not a number"),
        ("name,length\nA,1e999\n", "too large"),
        ("name,length\nA,1e307 km\n", "too large"),
        ("name,length\nA,10²\n", "is not a number"),
        ("name,length\nA,10-12\n", "is not a number"),
        ("name,length\nA,1 2\n", "is not a number"),
        ("name,length\n#REF!,1\n", "the spreadsheet error #REF!"),
        ("name,length\nA,-\n", "the length is missing"),
        ("", "the table is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "binary"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls workbook"),
        (b"PK\x03\x04 cut off", "not a readable .xlsx"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError) as error:
        read(tmp_path, text)
    assert message in str(error.value)


@pytest.mark.parametrize(("decimal", "expected"), [(",", 1.234), (".", 1234)])
def test_a_stated_decimal_mark_settles_it(tmp_path, decimal, expected):
    assert read(tmp_path, 'name,length\nA,"1,234"\n', decimal=decimal).numbers("length")[0] == expected


def test_names_are_no_evidence_of_a_decimal_mark(tmp_path):
    assert read(tmp_path, "name;length\n1.5;101,250\n").numbers("length")[0] == 101.25


def test_all_bad_cells_come_at_once_with_the_rows_an_editor_shows(tmp_path):
    with pytest.raises(InputError, match="3 problems") as error:
        read(tmp_path, "Title\n\nname,length,diameter\nA,x,y\n\n,5,1\n")
    for place in ("row 4, column 'length'", "row 4, column 'diameter'", "row 6, column 'name'"):
        assert f"t.csv, {place}" in str(error.value)


def test_python_data_reads_like_a_file():
    columns = {"Name": ["007", "NA", "1E3", "КК1"], "length": [1234.5, 80.25, 12, 7]}
    frame = pd.DataFrame(columns | {"diameter": np.array([0.35, 0.4, 1.2, 0.15], dtype="float32")})
    assert_clean(read_table(frame, COLUMNS))
    assert_clean(read_table(frame.set_index("Name"), COLUMNS))
    assert_clean(read_table(columns | {"D, mm": [350, 400, 1200, 150]}, COLUMNS))
    rows = [{"name": 1, "length": 5, "d": "300 mm"}, {"name": 2.0, "length": 6, "diameter": 0.4}]
    table = read_table([*rows, {"name": 3, "length": 7, "diameter": pd.NA}], COLUMNS)
    assert table.text("name") == ["1", "2", "3"]
    np.testing.assert_equal(table.numbers("diameter"), [0.3, 0.4, np.nan])


def test_raw_cells_keep_rows_and_know_the_decimal_mark(tmp_path):
    path = tmp_path / "log.txt"
    path.write_text("Logger 12\nTime;Flow, L/s\n\n00:00;1,250\n00:01;2,5\n", encoding="utf-8")
    cells = read_cells(path)
    assert (cells.rows[1], cells.notation.decimal) == (["Time", "Flow, L/s"], ",")
    assert [cells.number(row[1]) for row in cells.rows[2:]] == [1.25, 2.5]
    assert cells.place(cells.first_data_row(), 1).endswith("row 4, column 2")
    path.write_text("01/31/2024 00:00   1.5\n01/31/2024 00:05  12\n", encoding="utf-8")
    assert read_cells(path).rows[1] == ["01/31/2024", "00:05", "12"]


@pytest.mark.parametrize(
    ("header", "parts"),
    [("Level (top), m", ("Level (top)", "m")), ("Q, (l/s)", ("Q", "l/s")), ("D\n（mm）", ("D", "mm"))],
)
def test_split_header(header, parts):
    assert split_header(header) == parts


def test_limits_refuse_before_parsing(tmp_path, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as stream:
        stream.truncate(reader.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_table(tmp_path / "big.csv", COLUMNS)
    with pytest.raises(InputError, match="16,384 columns"):
        read(tmp_path, "a," * 20_000)
    monkeypatch.setattr(source, "MAX_CELLS", 10)
    with pytest.raises(InputError, match="limit of 10 cells"):
        read(tmp_path, CLEAN)


def test_a_number_in_any_local_style_is_read_right_or_refused():
    rng = random.Random(1)
    for _ in range(2000):
        decimal, thousands = rng.choice(
            [(".", ""), (".", ","), (",", ""), (",", "."), (",", " "), (".", "'")]
        )
        digits = rng.randrange(5)
        values = [round(rng.uniform(-1, 1) * 10 ** rng.randrange(8), digits) for _ in range(4)]
        texts = [f"{v:,.{digits}f}".translate({44: thousands, 46: decimal}) for v in values]
        notation = Notation.shown_by(texts, usual=decimal)
        for text, value in zip(texts, values, strict=True):
            try:
                assert notation.quantity(text) == (value, None)
            except ValueError as error:
                # Only a whole number with one thousands mark can be mistaken for anything.
                assert "ambiguous" in str(error)
                assert (digits, text.count(thousands)) == (0, 1)


def test_mutated_files_raise_nothing_but_input_errors(tmp_path):
    rng, outcomes = random.Random(2), set()
    samples = [text.encode() if isinstance(text, str) else text for text in SAVINGS.values()]
    for _ in range(500):
        data = bytearray(rng.choice(samples))
        for _ in range(rng.randrange(1, 4)):
            at = rng.randrange(len(data))
            data[at : at + rng.randrange(3)] = rng.choice(
                [b'"', b",", b";", b"\n", b"\xff", b"\0", b"e9", b"("]
            )
        try:
            with warnings.catch_warnings(action="ignore"):
                assert np.isfinite(read(tmp_path, bytes(data)).numbers("length")).all()
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
