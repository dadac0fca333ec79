import pytest

from tests.formats.files import codes, daily, load, one, refusal


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (",", ["987", "1,234", "1,234,567"], [987, 1234, 1234567]),
        (";", ["987", "1.234", "1.234.567"], [987, 1234, 1234567]),
        (";", ["1,5", "1.234,5", "2.000"], [1.5, 1234.5, 2000]),
        (";", ["12,0", "1,250"], [12, 1.25]),
        (",", ["1 234", "1\xa0235", "1\u202f236", "1'237"], [1234, 1235, 1236, 1237]),
        (",", ["1,23,456", "12,34,567"], [123456, 1234567]),
        (",", ["+5", "-3", "−4", "(2)", "7*", "007", "１２"], [5, -3, -4, -2, 7, 7, 12]),
        (",", ["1.2E+03", "5.0", ".5", "0.125", "1.125"], [1200, 5, 0.5, 0.125, 1.125]),
    ],
)
def test_spellings_that_leave_no_doubt(separator, cells, values):
    reading = load(daily("new_cases", cells, separator))
    assert reading.one().to_dict()["cases"] == values
    assert not codes(reading)


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (",", ["1,234", "1,456"], [1234, 1456]),
        (";", ["1.234", "1.456"], [1234, 1456]),
        (",", ["870", "987", "1.034"], [870, 987, 1034]),
        (";", ["870", "987", "1,034"], [870, 987, 1034]),
        (",", ["120.143", "135", "150.286"], [120.143, 135, 150.286]),
        (";", ["120,143", "135", "150,286"], [120.143, 135, 150.286]),
    ],
)
def test_three_digits_after_a_mark_are_read_by_their_neighbours_aloud(separator, cells, values):
    reading = load(daily("new_cases", cells, separator))
    assert reading.one().to_dict()["cases"] == values
    assert codes(reading) == {"decimal_assumed"}


def test_a_mark_that_nothing_settles_is_refused_until_it_is_given():
    file = daily("new_cases", ["1.234", "1.456"])
    error = refusal(file)
    assert error.code == "ambiguous_number"
    assert all(part in error.detail for part in ("'1.234'", "line 2", "`decimal`"))
    assert one(file, decimal="point")["cases"] == [1.234, 1.456]
    assert one(file, decimal="comma")["cases"] == [1234, 1456]


def test_one_typo_does_not_turn_thousands_into_fractions():
    cells = [f"{count:,}" for count in range(12_000, 13_000, 111)]
    assert refusal(daily("total_cases", [*cells, "13,11"])).code == "ambiguous_number"


@pytest.mark.parametrize("cell", ["", "NA", "n/a", "NaN", "null", "#N/A", "-", "—", "<5", "*"])
def test_marks_for_no_report_are_never_zero(cell):
    assert one(daily("new_cases", ["4", cell, "6"]))["cases"] == [4, None, 6]


def test_withheld_cells_are_reported_with_their_dates():
    (warning,) = load(daily("new_cases", ["14", "<5", "16", "-"])).one().notices
    assert warning["code"] == "cells_withheld"
    assert warning["dates"] == ["2020-03-02", "2020-03-04"]


@pytest.mark.parametrize(
    "cell", ["12 cases", "1O", "5%", "inf", "1e400", "1e300", "1_000", "1,2,3", "2,5"]
)
def test_what_is_no_number_is_named(cell):
    error = refusal(daily("new_cases", ["4.5", cell, "6.5"]))
    assert error.code == "invalid_number"
    assert all(part in error.detail for part in (repr(cell), "'new_cases'", "line 3"))
