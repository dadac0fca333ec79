import datetime as dt
import io
import zipfile

import pytest
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from service.errors import TooLargeError
from service.formats.inputs import limits
from tests.formats.files import by_name, codes, load, one, refusal, xlsx

DAYS = [dt.date(2020, 3, day) for day in (1, 2, 3)]
DATES = [day.isoformat() for day in DAYS]
NOTES = [["Situation report"], ["Updated", dt.date(2020, 3, 4)], ["Version", 2]]


def rows(values=(4, 6, 5), dates=DAYS):
    return [["Date", "New cases"], *map(list, zip(dates, values, strict=True))]


def edited(data, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(file := io.BytesIO(), "w") as copy,
    ):
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    return file.getvalue()


def use_1904(book):
    book.epoch = CALENDAR_MAC_1904


@pytest.mark.parametrize(
    "file",
    [
        xlsx(Data=rows()),
        xlsx(Data=rows(dates=[dt.datetime(2020, 3, day, 9, 30) for day in (1, 2, 3)])),
        xlsx(Data=rows(["4", " 6", "5.0"], DATES)),
        xlsx(Data=rows(dates=[43891, 43892, 43893])),
        xlsx(use_1904, Data=rows()),
        xlsx(use_1904, Data=rows(dates=[42429, 42430, 42431])),
        xlsx(Data=[*NOTES, [], *([None, *row] for row in rows()), [], [None, "Total", 15]]),
        xlsx(About=NOTES, Data=rows(), Empty=[]),
        xlsx(Data=[[",".join(map(str, row))] for row in rows()]),
        xlsx(
            lambda book: setattr(book["Data"]["XFD1048576"], "font", Font(bold=True)), Data=rows()
        ),
    ],
    ids=[
        *("dates", "times", "text", "serials", "1904", "1904 serials", "title and total"),
        *("notes sheet", "lines in one column", "far-off formatting"),
    ],
)
def test_every_way_of_saving_gives_the_same_series(file):
    assert one(file) == {"name": "", "kind": "incident", "dates": DATES, "cases": [4, 6, 5]}


def test_a_stored_number_is_never_a_thousand():
    assert one(xlsx(Data=rows([1.234, 2.345, 3.456])))["cases"] == [1.234, 2.345, 3.456]


def test_dates_across_the_header():
    file = xlsx(Deaths=[["Region", *DAYS], ["North", 4, 6, 5], [7, 1, 0, 2]])
    assert by_name(load(file, kind="incident"), "deaths") == {"North": [4, 6, 5], "7": [1, 0, 2]}


def test_formulas_give_their_saved_results():
    unsaved = xlsx(Data=rows([4, "=B2+2", 5]))
    saved = edited(edited(unsaved, b"<v />", b"<v>6</v>"), b"<v></v>", b"<v>6</v>")
    assert (by_name(load(saved)), codes(load(saved))) == ({"": [4, 6, 5]}, set())
    assert by_name(load(unsaved)) == {"": [4, None, 5]}
    assert codes(load(unsaved)) == {"formulas_without_values"}
    assert "formulas" in refusal(xlsx(Data=rows(["=1", "=2", "=3"]))).detail


def test_a_merged_label_holds_for_its_rows_but_a_merged_count_stands_once():
    def merge(book):
        for cells in ("A1:D1", "A3:A4", "D4:D5"):
            book["Data"].merge_cells(cells)

    table = [["Report"], ["Date", "Region", "New cases", "New deaths"]]
    table += [[DAYS[0], "N", 1, 0], [None, "S", 2, 3], [DAYS[1], "S", 4, None]]
    reading = load(xlsx(merge, Data=table))
    assert by_name(reading) == {"N": [1], "S": [2, 4]}
    assert by_name(reading, "deaths")["S"] == [3, None]


def test_an_error_names_the_sheet_and_its_own_row_number():
    assert "row 5 of sheet 'Data'" in refusal(xlsx(Data=[[], [], *rows([4, "six", 5])])).detail


def test_a_sheet_for_each_place():
    file = xlsx(About=NOTES, North=rows(), South=rows([1, 0, 2]), East=rows([1, "two", 3]))
    reading = load(file)
    assert by_name(reading) == {"North": [4, 6, 5], "South": [1, 0, 2]}
    assert reading.to_dict()["failures"][0]["name"] == "East"
    assert by_name(load(file, location=["south"])) == {"South": [1, 0, 2]}
    assert "'South'" in refusal(file, location=["Sout"]).detail


def test_other_sheets_with_tables_need_a_choice():
    file = xlsx(**{"2019": rows(), "2020": rows([1, 0, 2])})
    error = refusal(file)
    assert (error.code, error.extensions["choices"]) == ("ambiguous_sheet", ["2019", "2020"])
    assert one(file, sheet="2020")["cases"] == [1, 0, 2]
    assert refusal(file, sheet="2021").code == "unknown_sheet"


def test_hidden_sheets_are_passed_over():
    file = xlsx(
        lambda b: setattr(b["Old"], "sheet_state", "hidden"), Data=rows(), Old=rows([0] * 3)
    )
    assert one(file)["cases"] == [4, 6, 5]


def test_a_far_off_cell_is_refused_before_memory_is_taken():
    error = refusal(xlsx(lambda book: book["Data"].cell(1_000_000, 16_000, "x"), Data=rows()))
    assert isinstance(error, TooLargeError)
    assert "10,000,000 cells" in error.detail


def test_the_unpacked_size_has_a_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2**20)
    error = refusal(edited(xlsx(Data=rows()), b"<sheetData>", b"<sheetData>" + b" " * 2**21))
    assert (error.code, error.status) == ("workbook_too_large", 413)
    assert "1 MB" in error.detail


def test_damaged_workbooks_and_other_archives():
    file = xlsx(Data=rows())
    assert refusal(file[:-200]).code == "invalid_workbook"
    assert refusal(edited(file, b"</sheetData>", b"<row")).code == "invalid_workbook"
    assert refusal(file.replace(b"xl/workbook.xml", b"xl/notebook.xml")).code == "unsupported_file"
