"""The report's numbers as a workbook. Cells are written by type, so no text becomes a formula."""

import datetime as dt
import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xlsxwriter

from service.errors import TooLargeError
from service.formats.outputs.report import sentences
from service.formats.outputs.report.digest import Digest
from service.formats.outputs.report.figures import level
from service.formats.outputs.report.place import Place
from service.surveillance.intensity import LEVELS

_MOST_ROWS, _LONGEST_TEXT = 1_048_575, 32_767
_STYLES: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "text_wrap": True, "bottom": 1, "bg_color": "#E8F1F8"},
    "text": {},
    "prose": {"text_wrap": True},
    "date": {"num_format": "yyyy-mm-dd"},
    "whole": {"num_format": "#,##0"},
    "fraction": {"num_format": "#,##0.00##"},
    "proportion": {"num_format": "0.00##%"},
    "chance": {"num_format": "0%"},
}
_WIDTHS = {"text": 20, "prose": 100}

Cell = tuple[Any, str]
"""A value and its style."""
Row = dict[str, Cell]


def write(digest: Digest) -> bytes:
    if sum(len(place.reply["points"]) for place in digest.everything) > _MOST_ROWS:
        raise TooLargeError(
            "output_too_large",
            "The forecasts have more rows than a worksheet holds. Ask for a shorter `horizon`, "
            "or for `format` csv.",
        )
    sheets = {
        "Summary": _summary(digest),
        "Places": _places(digest),
        "Forecasts": _forecasts(digest),
        "Completed counts": _completed(digest),
        "Track record": _record(digest),
        "Caveats": _caveats(digest),
    }
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        # The time of writing would make the same forecast differ from itself.
        created = dt.datetime.fromisoformat(digest.data_end)
        book.set_properties({"title": sentences.title(digest), "created": created})
        styles = {
            name: book.add_format(style | {"valign": "top"}) for name, style in _STYLES.items()
        }
        for name, made in sheets.items():
            if rows := list(made):
                _fill(book.add_worksheet(name), rows, styles)
    return file.getvalue()


def _summary(digest: Digest) -> Iterator[Row]:
    said = [
        ("Title", f"{sentences.title(digest)}, from data up to {digest.data_end}"),
        *(("Summary", text) for text in sentences.summary(digest)),
        *(("Track record", text) for text in sentences.track_record(digest.record)),
        *sentences.method(digest),
    ]
    return ({"Topic": (topic, "text"), "Statement": (text, "prose")} for topic, text in said)


def _places(digest: Digest) -> Iterator[Row]:
    for rank, place in enumerate(
        digest.everything, 1 + len(digest.places) - len(digest.everything)
    ):
        peak: Mapping[str, Any] = place.reply.get("peak", {})
        yield {
            **_named(place, digest),
            "Rank": (rank if rank > 0 else None, "whole"),
            "Sum of": (place.sum_of or None, "whole"),
            "Quantity": (sentences.quantity(place), "text"),
            "Data up to": (place.data_end, "date"),
            "Latest": _amount(place, place.trend["latest"]),
            "Latest covers": (place.latest_span + ", estimated" * place.latest_completed, "text"),
            "Alert": ("alert" if place.alert else None, "text"),
            "Intensity": (place.intensity and place.intensity.replace("_", " "), "text"),
            "Reported direction": (place.now["direction"] if place.now else None, "text"),
            "Trend": (place.trend["direction"], "text"),
            "Chance of a rise": (place.trend["probability_higher"], "chance"),
            "Forecast for": (place.last["date"], "date"),
            **_band(place, place.last),
            "Median per 100,000": (_part(place.last, "per_100k", "median"), "fraction"),
            "Highest chance above usual": (place.above_usual, "chance"),
            "Threshold": _amount(place, _part(place.reply, "threshold", "value")),
            "Chance of passing the threshold": (place.above_threshold, "chance"),
            **{f"Peak {end}": _amount(place, _part(peak, "height", end)) for end in _ENDS},
            **{f"Peak date {end}": (_part(peak, "date", end), "date") for end in _ENDS},
            "Chance that the peak has passed": (peak.get("probability_passed"), "chance"),
            "Data": ("check the caveats" if place.doubts else None, "text"),
        }


def _forecasts(digest: Digest) -> Iterator[Row]:
    for place in digest.everything:
        for point in place.reply["points"]:
            yield {
                **_named(place, digest),
                "Date": (point["date"], "date"),
                "Horizon": (point["horizon"], "whole"),
                **_band(place, point),
                **{f"Quantile {q}": _amount(place, v) for q, v in point["quantiles"].items()},
                **{
                    f"{end.capitalize()} per 100,000": (_part(point, "per_100k", end), "fraction")
                    for end in _ENDS
                },
                **{
                    f"Chance of {name.replace('_', ' ')} intensity": (
                        _part(point, "intensity", name),
                        "chance",
                    )
                    for name in LEVELS
                },
                "Usual median": _amount(place, _part(point, "usual", "median")),
                "Usual upper limit": _amount(place, _part(point, "usual", "upper")),
                "Chance above usual": (point.get("probability_above_usual"), "chance"),
                "Chance of passing the threshold": (point.get("threshold_probability"), "chance"),
            }


def _completed(digest: Digest) -> Iterator[Row]:
    for place in digest.everything:
        for point in place.reply.get("nowcast", []):
            known = {"Reported so far": _amount(place, point["known"])}
            yield {
                **_named(place, digest),
                "Date": (point["date"], "date"),
                **known,
                **_band(place, point),
            }


def _record(digest: Digest) -> Iterator[Row]:
    if not (record := digest.record) or not record["scores"]["points"]:
        return
    for subject, scores in (
        ("All forecasts", record["scores"]),
        *((f"Horizon {one['horizon']}", one) for one in record["by_horizon"]),
        *((one.get("label") or one["name"], one) for one in record["by_series"]),
    ):
        yield {
            "Scored": (subject, "text"),
            "Forecasts": (scores["points"], "whole"),
            "Error against no change": (scores["relative_wis"], "fraction"),
            "Weighted interval score": (scores["wis"], "fraction"),
            "Within the 50 % range": (scores["coverage_50"], "chance"),
            "Within the 95 % range": (scores["coverage_95"], "chance"),
        }


def _caveats(digest: Digest) -> Iterator[Row]:
    found = [
        (one["name"], "No forecast", one["error"]["code"], one["error"]["message"])
        for one in digest.failures
    ]
    for grave, kind in ((True, "Check this"), (False, "For your information")):
        found += [
            (place.title, kind, warning["code"], warning["message"])
            for place in digest.everything
            for warning in place.reply["warnings"]
            if (warning.get("severity") != "info") == grave
        ]
    for name, kind, code, message in found:
        about = {"Place": (name, "text"), "Kind": (kind, "text"), "Warning": (code, "text")}
        yield {**about, "Message": (message, "prose")}


_ENDS = ("median", "lower", "upper")


def _named(place: Place, digest: Digest) -> Row:
    code = place.reply["name"] if "label" in place.reply else None
    own = place.reply.get("tags", {})
    tags = {f"Tag: {tag}": (own.get(tag), "text") for tag in digest.tags}
    return {"Place": (place.title, "text"), "Code": (code, "text"), **tags}


def _part(whole: Mapping[str, Any], name: str, part: str) -> Any:
    return whole.get(name, {}).get(part)


def _amount(place: Place, value: float | None) -> Cell:
    if place.unit == "proportion":
        return value, "proportion"
    return value, "whole" if place.unit == "count" and not (value or 0) % 1 else "fraction"


def _band(place: Place, point: Mapping[str, Any]) -> Row:
    share = level(place.reply["level"]).replace("\u00a0", " ")
    titles = ("Median", f"Lower ({share})", f"Upper ({share})")
    return {title: _amount(place, point[end]) for title, end in zip(titles, _ENDS, strict=True)}


def _fill(sheet: Any, rows: Sequence[Row], styles: Mapping[str, Any]) -> None:
    """A column that no row has a value for is left out."""
    titles = [title for title in rows[0] if any(row[title][0] is not None for row in rows)]
    for column, title in enumerate(titles):
        sheet.set_column(column, column, _WIDTHS.get(rows[0][title][1], 13))
        sheet.write_string(0, column, title, styles["heading"])
    for at, row in enumerate(rows, start=1):
        for column, title in enumerate(titles):
            value, style = row[title]
            if value is None:
                continue
            if style == "date" and value >= "1900-03":  # Excel's calendar is wrong before that.
                sheet.write_datetime(at, column, dt.date.fromisoformat(value), styles[style])
            elif not isinstance(value, str):
                sheet.write_number(at, column, value, styles[style])
            elif value.startswith("<r>"):
                # XlsxWriter would take it for markup of its own, but it escapes such pieces.
                pieces = (value[0], value[1], value[2:_LONGEST_TEXT])
                sheet.write_rich_string(at, column, *pieces, styles[style])
            else:
                sheet.write_string(at, column, value[:_LONGEST_TEXT], styles[style])
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(rows), len(titles) - 1)
