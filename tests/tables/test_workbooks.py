import zipfile
from datetime import datetime

import openpyxl
import pytest

from swmmext.errors import InputError, SwmmextWarning
from swmmext.tables import Column, Source, read_cells, read_table, workbook

COLUMNS = [Column("name", required=True), Column("length", "length", required=True), Column("slope", "ratio")]
PIPES = [["name", "length"], ["007", 12.5], [8, "7,5"]]


def save(tmp_path, sheets, change=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(sheet)
    book.save(tmp_path / "t.xlsx")
    return tmp_path / "t.xlsx"


def test_the_sheet_with_the_table_is_found(tmp_path):
    path = save(
        tmp_path,
        {"Notes": [["Surveyed in May"]], "Data": [[], [None, "Title"], *([None, *r] for r in PIPES)]},
    )
    table = read_table(path, COLUMNS)
    assert (table.text("name"), table.numbers("length").tolist()) == (["007", "8"], [12.5, 7.5])
    assert table.place(1, "length").endswith("t.xlsx, sheet 'Data', row 5, column 'length'")


def test_two_possible_sheets_are_not_guessed_between(tmp_path):
    path = save(tmp_path, {"Old": PIPES, "Pipes": PIPES[:2]})
    with pytest.raises(InputError, match=r"'Old'.*'Pipes'"):
        read_table(path, COLUMNS)
    assert len(read_table(Source(file=path, sheet="old"), COLUMNS)) == 2
    assert len(read_table(path, COLUMNS, name="pipes")) == 1
    with pytest.raises(InputError, match="Did you mean 'Pipes'"):
        read_table(Source(file=path, sheet="Pipe"), COLUMNS)


def test_cells_are_read_as_they_are_shown(tmp_path):
    def style(sheet):
        sheet["A2"].number_format, sheet["C2"].number_format = "000", "0.0%"
        sheet.merge_cells("B2:B3")

    path = save(tmp_path, {"S": [["name", "length", "slope, %"], [7, 50, 0.012], [8, None, 1.5]]}, style)
    table = read_table(path, COLUMNS)
    assert table.text("name") == ["007", "8"]
    assert table.numbers("slope").tolist() == [0.012, 0.015]
    assert table.numbers("length").tolist() == [50, 50]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["A", 5, "=1/100"], "UNCALCULATED FORMULA"),
        ([datetime(2024, 2, 1), 5], "turn a name like 1-2 into a date"),
        (["A", datetime(2024, 5, 12)], "holds a date or time"),
    ],
)
def test_what_a_spreadsheet_did_to_a_cell_is_reported(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read_table(save(tmp_path, {"S": [["name", "length", "slope"], row]}), COLUMNS)


def test_raw_cells_keep_dates(tmp_path):
    cells = read_cells(save(tmp_path, {"Notes": [["text"]], "Log": [[datetime(2024, 2, 1, 6), 3]]}))
    assert cells.rows == [[datetime(2024, 2, 1, 6), 3.0]]
    assert cells.first_data_row() == 0


def test_a_workbook_that_expands_past_the_limit_is_not_opened(tmp_path, monkeypatch):
    path = save(tmp_path, {"S": PIPES})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2**21))
    monkeypatch.setattr(workbook, "MAX_EXPANDED_BYTES", 2**20)
    monkeypatch.setattr(openpyxl, "load_workbook", None)
    with pytest.raises(InputError, match="expands to 2 MB, over the limit of 1 MB"):
        read_table(path, COLUMNS)


def test_far_flung_cells_count_against_the_limit(tmp_path, monkeypatch):
    path = save(tmp_path, {"S": PIPES}, lambda sheet: sheet.cell(3, 16_000, "x"))
    monkeypatch.setattr(workbook, "MAX_CELLS", 10_000)
    with pytest.raises(InputError, match="limit of 10,000 cells"):
        read_table(path, COLUMNS)


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
def test_a_printed_form_with_two_header_rows_and_numbered_columns(tmp_path, suffix):
    rows = [
        ["Відомість", None, None, None, None],
        ["Назва", "Відмітка, см", None, "Діаметр", "slope_pct"],
        [None, "землі", "лотка", "мм", None],
        [1, 2, 3, 4, 5],
        ["K1", 1500, 1250, 300, 2],
    ]
    path = tmp_path / f"form{suffix}"
    if suffix == ".csv":
        path.write_text("\n".join(";".join(str(cell or "") for cell in row) for row in rows), "utf-8")
    else:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for span in ("A2:A3", "B2:C2", "E2:E3"):
            book.active.merge_cells(span)
        book.save(path)
    sizes = [Column(name, "length") for name in ("ground", "invert", "diameter")] + [Column("slope", "ratio")]
    with pytest.warns(SwmmextWarning, match="row 4: left out as a row of column numbers"):
        table = read_table(path, [Column("name"), *sizes])
    assert table.text("name") == ["K1"]
    assert [table.numbers(column.name)[0] for column in sizes] == [15, 12.5, 0.3, 0.02]


def test_neither_of_two_diameters_under_one_title_is_picked(tmp_path):
    (tmp_path / "t.csv").write_text("name;Diameter, mm;;Level;\n;old;new;ground;invert\nP;300;400;5;2\n")
    columns = [Column("name"), Column("ground", "length"), Column("invert", "length")]
    with pytest.raises(InputError, match="'Diameter old, mm', 'Diameter new, mm'"):
        read_table(tmp_path / "t.csv", [*columns, Column("diameter", "length", required=True)])


def test_a_row_of_units_may_be_all_dashes(tmp_path):
    path = save(tmp_path, {"Pipes": [PIPES[0], [None, "-"], *PIPES[1:]]})
    assert read_table(path, COLUMNS).numbers("length").tolist() == [12.5, 7.5]
