import codecs

import pytest

from tests.formats.files import by_name, codes, load, one, refusal

CLEAN = "date,total_cases,total_deaths\n2020-03-12,980,3\n2020-03-13,1250,5\n2020-03-14,1600,9\n"
EXPECTED = {
    "name": "",
    "kind": "cumulative",
    "dates": ["2020-03-12", "2020-03-13", "2020-03-14"],
    "cases": [980, 1250, 1600],
    "deaths": [3, 5, 9],
}
HEADER, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS) + "\n"

SAVED_AS = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "padded cells": CLEAN.replace(",", " ,\xa0"),
    "quoted cells": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "whole lines quoted": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "upper case": CLEAN.upper(),
    "spaced titles": "Date,Total Cases,Total deaths\n" + BODY,
    "camel case": "Date,TotalCases,totalDeaths\n" + BODY,
    "joined titles": "date,totalcases,cumdeaths\n" + BODY,
    "french": "Date,Cas cumulés,Total des décès\n" + BODY,
    "spanish": "Fecha,Casos acumulados,Fallecidos acumulados\n" + BODY,
    "german": "Datum,Fälle gesamt,Todesfälle gesamt\n" + BODY,
    "chinese": "日期,累计确诊,累计死亡\n" + BODY,
    "title rows": "Daily cases by date, all regions\nExported,2020-03-15\nVersion,3\n\n" + CLEAN,
    "comments": "# cases and deaths, by date\n# source: a registry\n" + CLEAN,
    "units row": f"{HEADER}\n,persons,persons\n{BODY}",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "row numbers": f",{HEADER}\n" + "".join(f"{n},{row}\n" for n, row in enumerate(ROWS)),
    "newest first": "\n".join([HEADER, *reversed(ROWS)]),
    "total row": CLEAN + "Total,3830,17\n",
    "total row first": f"{HEADER}\nTotal,3830,17\n{BODY}",
    "unlabelled total row": CLEAN + ",3830,17\n",
    "footnotes": CLEAN + "\n* provisional\nSource: the ministry, 2020, table 3, page 4\n",
    "repeated header": f"{HEADER}\n{ROWS[0]}\n{HEADER}\n{ROWS[1]}\n{ROWS[2]}\n",
    "remark past the header": CLEAN.replace(",5\n", ",5,revised\n"),
    "remark on two lines": f'{HEADER},note\n{ROWS[0]},"late,\nrevised"\n{ROWS[1]}\n{ROWS[2]}\n',
    "dos end of file": CLEAN + "\x1a",
}


@pytest.mark.parametrize("text", SAVED_AS.values(), ids=SAVED_AS)
def test_every_way_of_saving_gives_the_same_series(text):
    assert one(text.encode()) == EXPECTED


def test_a_clean_file_has_no_warnings():
    assert load(CLEAN).all_warnings() == []


def test_skipped_rows_are_reported_on_the_series():
    (warning,) = load(CLEAN + "Total,3830,17\n").one().notices
    assert warning["code"] == "rows_skipped"
    assert "line 5" in warning["message"]


def places(*names):
    return "date,region,new_cases\n" + "".join(f"2020-03-01,{name},1\n" for name in names)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_guess(encoding):
    reading = load(places("Zürich", "北京").encode(encoding))
    assert list(by_name(reading)) == ["Zürich", "北京"]
    assert not codes(reading)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Zürich", "São Paulo", "Côte d’Ivoire"]),
        ("mac_roman", ["Zürich", "São Paulo", "Réunion"]),
        ("cp850", ["Zürich", "São Paulo", "Réunion"]),
        ("cp1250", ["Łódź", "Śląskie", "Plzeň"]),
        ("cp1251", ["Москва", "Московская область", "Санкт-Петербург", "Новосибирская область"]),
    ],
)
def test_a_code_page_is_guessed_aloud(encoding, names):
    reading = load(places(*names).encode(encoding))
    assert list(by_name(reading)) == names
    assert codes(reading) == {"encoding_assumed"}


def test_a_header_in_another_script_gives_its_encoding_away():
    assert one(SAVED_AS["chinese"].encode("gb18030")) == EXPECTED


def test_a_stray_byte_does_not_garble_the_other_names():
    data = places("Zürich", "São Paulo", "Citt?").encode().replace(b"?", b"\xe0")
    assert list(by_name(load(data))) == ["Zürich", "São Paulo", "Città"]


def test_the_encoding_can_be_given():
    reading = load(places("Αθήνα").encode("cp1253"), encoding="cp1253")
    assert (reading.one().name, codes(reading)) == ("Αθήνα", set())


@pytest.mark.parametrize("encoding", ["klingon", "base64", "ascii", "punycode", "\x00"])
def test_a_wrong_encoding_is_refused(encoding):
    assert refusal(places("Zürich"), encoding=encoding).code == "invalid_encoding"


def test_an_unquoted_thousands_separator_is_not_read_as_two_numbers():
    error = refusal(CLEAN.replace("1250", "1,250"))
    assert error.code == "ragged_row"
    assert "line 3" in error.detail


def test_a_second_table_is_not_taken_for_more_of_the_first():
    error = refusal(CLEAN + "\ndate,total_deaths,total_cases\n2020-03-15,11,1900\n")
    assert (error.code, "line 6" in error.detail) == ("several_tables", True)


def test_a_short_row_reports_nothing_in_its_last_columns():
    assert one(CLEAN.replace("1250,5", "1250"))["deaths"] == [3, None, 9]


def test_an_unclosed_quote_does_not_swallow_the_file():
    error = refusal(CLEAN.replace("1250", '"1250'))
    assert error.code == "invalid_csv"
    assert "Line 3" in error.detail


def test_lines_are_counted_through_cells_that_span_them():
    text = SAVED_AS["remark on two lines"].replace("1600", "16oo")
    assert "line 5" in refusal(text.encode()).detail


def test_a_file_without_a_header_keeps_its_first_row():
    assert one("2020-03-01,4\n2020-03-02,6\n", kind="incident")["cases"] == [4, 6]


def test_a_header_on_two_rows():
    text = ",Cases,,Deaths,\nDate,New,Total,New,Total\n2020-03-01,5,9,1,2\n2020-03-02,3,12,0,2\n"
    series = one(text, kind="incident")
    assert (series["cases"], series["deaths"]) == ([5, 3], [1, 0])


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"", "empty_file"),
        (codecs.BOM_UTF8 + b"\n\n", "empty_file"),
        (HEADER.encode(), "empty_file"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "unsupported_file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "unsupported_file"),
        (b"day,cases\n1,5\n2,7\n", "missing_date_column"),
    ],
)
def test_what_is_no_table_is_refused_by_name(data, code):
    assert refusal(data).code == code
