"""The report's numbers as a workbook. Cells are written by type, so no text becomes a formula."""

import datetime as dt
import io
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import xlsxwriter

from service.errors import TooLargeError
from service.formats.outputs.report import caveats, sentences
from service.formats.outputs.report.digest import Digest, Section
from service.formats.outputs.report.figures import day, level
from service.formats.outputs.report.method import method
from service.formats.outputs.report.opening import five
from service.formats.outputs.report.place import Place
from service.formats.wording import title_of
from service.surveillance.intensity import LEVELS

_MOST_ROWS, _LONGEST_TEXT = 1_048_575, 32_767
_STYLES: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "text_wrap": True, "bottom": 1, "bg_color": "#E8F1F8"},
    "text": {"align": "left", "indent": 1},
    "prose": {"text_wrap": True},
    "date": {"num_format": "yyyy-mm-dd"},
    "whole": {"num_format": "#,##0"},
    "fraction": {"num_format": "#,##0.00##"},
    "proportion": {"num_format": "0.00##%"},
    "chance": {"num_format": "0%"},
}
_PROSE_WIDTH, _WIDEST_TEXT, _LINE_HEIGHT, _UPRIGHT_COLUMNS = 100, 40, 15, 14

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
    doubts = caveats.of(digest)
    sheets = {
        "Summary": _summary(digest),
        "Places": _places(digest, frozenset().union(*(one.singled_out for one in doubts))),
        "Forecasts": _forecasts(digest),
        "Completed counts": _completed(digest),
        "Track record": _record(digest),
        "Caveats": _caveats(doubts),
    }
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        # The time of writing would make the same forecast differ from itself.
        created = dt.datetime.fromisoformat(digest.data_end)
        book.set_properties({"title": digest.title[:255], "created": created})
        styles = {
            name: book.add_format(style | {"valign": "top"}) for name, style in _STYLES.items()
        }
        for name, made in sheets.items():
            if rows := list(made):
                _fill(sheet := book.add_worksheet(name), rows, styles)
                _lay_out(sheet, rows)
    return file.getvalue()


def _summary(digest: Digest) -> Iterator[Row]:
    several = len(digest.sections) > 1
    said = [
        ("Title", digest.title),
        ("Issued", f"{day(digest.edition.issued)}, from data up to {day(digest.data_end)}"),
        *five(digest),
    ]
    for one in digest.sections:
        own = [f"{sentences.level_now(one)}.", f"{sentences.outlook_of(one)}."] if several else []
        said.append((one.title or "Also", " ".join([*own, *sentences.notes(one)])))
    said += [(f"Method: {topic.lower()}", text) for topic, text in method(digest)]
    return (
        {"Topic": (topic, "text"), "Statement": (text, "prose")} for topic, text in said if text
    )


def _ranked(section: Section) -> Iterator[tuple[int | None, Place]]:
    ranks = {place: rank for rank, place in enumerate(section.places, start=1)}
    return ((ranks.get(place), place) for place in section.everything)


def _places(digest: Digest, doubted: frozenset[Place]) -> Iterator[Row]:
    for rank, place in (pair for section in digest.sections for pair in _ranked(section)):
        peak: Mapping[str, Any] = place.reply.get("peak", {})
        yield {
            **_named(place, digest),
            "Rank": (rank, "whole"),
            "Sum of": (place.sum_of or None, "whole"),
            "Quantity": (str(place.quantity), "text"),
            "Data up to": (place.data_end, "date"),
            "Latest": _amount(place, place.latest),
            "Latest covers": (place.latest_span + ", estimated" * place.latest_completed, "text"),
            "Alert": ("alert" if place.alert else None, "text"),
            "Intensity": (place.intensity and place.intensity.replace("_", " "), "text"),
            "Reported direction": (place.now["direction"] if place.now else None, "text"),
            "Trend": (
                place.outlook_in_words if place.outlook == "early" else place.outlook,
                "text",
            ),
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
            "Data": (
                "no longer reporting"
                if place.stale
                else "see the caveats"
                if place in doubted
                else None,
                "text",
            ),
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
        for point in (one for one in place.reply.get("nowcast", []) if _is_open(one)):
            known = {"Reported so far": _amount(place, point["known"])}
            yield {
                **_named(place, digest),
                "Date": (point["date"], "date"),
                **known,
                **_band(place, point),
            }


def _is_open(point: Mapping[str, Any]) -> bool:
    """Whether more than a trifle is still expected."""
    return bool(abs(point["median"] - point["known"]) > 0.01 * abs(point["known"]))


def _record(digest: Digest) -> Iterator[Row]:
    if not (record := digest.edition.record) or not record["scores"]["points"]:
        return
    for subject, scores in (
        ("All forecasts", record["scores"]),
        *((f"Horizon {one['horizon']}", one) for one in record["by_horizon"]),
        *((title_of(one), one) for one in [*record.get("totals", ()), *record["by_series"]]),
    ):
        yield {
            "Scored": (subject, "text"),
            "Forecasts": (scores["points"], "whole"),
            "Error against no change": (scores["relative_wis"], "fraction"),
            "Weighted interval score": (scores["wis"], "fraction"),
            "Within the 50 % range": (scores["coverage_50"], "chance"),
            "Within the 95 % range": (scores["coverage_95"], "chance"),
        }


def _caveats(doubts: list[caveats.Caveat]) -> Iterator[Row]:
    for one in doubts:
        kind = "Check this" if one.grave else "For your information"
        yield {"Kind": (kind, "text"), "Caveat": (f"{one.whom}. {one.text}", "prose")}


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
    for column, title in enumerate(titles := _titles(rows)):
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


def _titles(rows: Sequence[Row]) -> list[str]:
    """A column that no row has a value for is left out."""
    return [title for title in rows[0] if any(row[title][0] is not None for row in rows)]


def _lay_out(sheet: Any, rows: Sequence[Row]) -> None:
    """Sizes are written out, since not every program fits rows to their text on opening."""
    titles, lines = _titles(rows), 1
    for column, title in enumerate(titles):
        style = rows[0][title][1]
        longest = max(len(str(row[title][0] or "")) for row in rows) if style == "text" else 8
        width = max(min(longest, _WIDEST_TEXT), *map(len, title.split())) + 3
        sheet.set_column(column, column, width := _PROSE_WIDTH if style == "prose" else width)
        lines = max(lines, len(textwrap.wrap(title, width - 3)))
        for at, row in enumerate(rows, start=1) if style == "prose" else ():
            sheet.set_row(at, _LINE_HEIGHT * len(textwrap.wrap(row[title][0], width - 5)) + 4)
    sheet.set_row(0, _LINE_HEIGHT * lines + 2)
    sheet.freeze_panes(1, 1)
    if all(style != "prose" for _, style in rows[0].values()):
        sheet.autofilter(0, 0, len(rows), len(titles) - 1)
    if len(titles) > _UPRIGHT_COLUMNS:
        sheet.set_landscape()
    sheet.set_margins(0.4, 0.4, 0.5, 0.6)
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.set_footer("&L&A&R&P / &N")
