"""Parquet, gzip, zip, xls and ods."""

import datetime as dt
import gzip
import io
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from service.formats.inputs import limits
from service.formats.inputs.containers.surveys import survey
from tests.formats.files import by_name, load, one, refusal, xlsx

DAYS = [dt.date(2020, 3, day) for day in (1, 2, 3)]
CSV = b"date,region,new_cases\n2020-03-01,01,4\n2020-03-02,01,\n2020-03-03,01,0.1\n"
COLUMNS = {"date": DAYS, "region": ["01"] * 3, "new_cases": [4, None, 0.1]}
ROWS = [list(COLUMNS), *map(list, zip(*COLUMNS.values(), strict=True))]


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def parquet(**changed):
    pq.write_table(pa.table(COLUMNS | changed), file := io.BytesIO(), row_group_size=2)
    return file.getvalue()


def xls(*far):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for at, row in enumerate(ROWS):
        for column, cell in enumerate(row):
            sheet.write(
                at, column, cell, xlwt.easyxf(num_format_str="General" if column else "D-MMM")
            )
    if far:
        sheet.write(*far, "x")
    book.save(file := io.BytesIO())
    return file.getvalue()


def ods(more=""):
    def cell(value):
        if isinstance(value, str):
            text = f"<text:p>{value}</text:p>"
            return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'
        typed = 'date" office:date-value' if isinstance(value, dt.date) else 'float" office:value'
        return (
            f'<table:table-cell office:value-type="{typed}="{value}"/>'
            if value
            else "<table:table-cell/>"
        )

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in ROWS)
    sheet = f'<table:table table:name="Data">{rows}{more}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{sheet}</office:document-content>",
        }
    )


def repeated(rows, columns, content=""):
    cell = f'<table:table-cell table:number-columns-repeated="{columns}" {content}/>'
    return f'<table:table-row table:number-rows-repeated="{rows}">{cell}</table:table-row>'


FILES = {
    "gzip": gzip.compress(CSV),
    "zip": zipped({"a/data.csv": CSV, "README.txt": "x", "__MACOSX/a/._data.csv": "x"}),
    "workbook in a zip": zipped({"data.xlsx": xlsx(Data=ROWS)}),
    "parquet": parquet(),
    "parquet of other types": parquet(
        date=pa.array([dt.datetime(2020, 3, day) for day in (1, 2, 3)]),
        region=pa.array(["01"] * 3).dictionary_encode(),
        new_cases=pa.array([4, None, 0.1], pa.float32()),
        notes=[[1], [], [2]],
    ),
    "xls": xls(),
    "xls with a far-off cell": xls(20_000, 200),
    "ods": ods(repeated(1_000_000, 1000)),
}


@pytest.mark.parametrize("file", FILES.values(), ids=FILES)
def test_every_container_gives_the_same_series(file):
    assert one(file) == one(CSV)


@pytest.mark.parametrize("file", FILES.values(), ids=FILES)
def test_a_file_that_was_cut_short_is_refused(file):
    assert refusal(file[: len(file) // 3]).status == 422


def test_of_several_tables_in_a_zip_one_must_be_picked():
    file = zipped({"a.csv": CSV, "b.csv": CSV.replace(b",01,", b",02,")})
    assert refusal(file).extensions["choices"] == ["a.csv", "b.csv"]
    assert list(by_name(load(file, sheet="b"))) == ["02"]


@pytest.mark.parametrize("name", ["gzip", "zip", "parquet"])
def test_the_unpacked_size_has_a_limit(monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_UNPACKED_FILE", 50)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 50)
    assert refusal(FILES[name]).code == "unpacked_too_large"


def test_repeated_cells_of_an_ods_sheet_are_counted_before_they_are_made():
    file = ods(repeated(90_000, 100, 'office:value-type="float" office:value="1"'))
    assert refusal(file).code == "too_many_cells"


def test_a_far_off_cell_takes_no_room_and_rows_keep_their_numbers():
    def stray(book):
        book["Data"]["CV100000"] = "x"
        book["Data"].merge_cells("B4:B6")

    file = xlsx(stray, Data=[[], [], *ROWS])
    assert survey(file).cells < 100
    assert one(file) == one(CSV)
    assert "row 100000" in load(file).warnings[0]["message"]
