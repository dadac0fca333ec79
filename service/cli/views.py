"""Results as tables for people to read."""

import shutil
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np
from rich.cells import cell_len

from service.cli.terminal import printable
from service.datasets import Dataset
from service.forecasting.backtest import BacktestReply
from service.forecasting.fit import FitReport
from service.forecasting.forecast import ForecastReply, ScenarioReply
from service.forecasting.scores import Record
from service.formats.inputs.result import ReadingReply
from service.formats.outputs.tables import SCORES
from service.formats.wording import Quantity, outlook, title_of
from service.inference.results import CurvePoint, Estimate
from service.models.base import Model
from service.nowcasting.result import NowcastReply
from service.series import COUNTS, STOCK, calendar


def forecasts(reply: dict[str, Any], *, with_quantiles: bool, brief: bool) -> str:
    """With `brief`, several places that would not fit the screen get one line each."""
    every = [*reply["forecasts"], reply.get("total"), *reply.get("totals", ())]
    replies = [one for one in every if one and "error" not in one]
    room = shutil.get_terminal_size().lines
    brief &= not any(one.keys() & {"scenario", "curves"} for one in replies)
    if brief and len(replies) > 1 and sum(len(one["points"]) + 5 for one in replies) > room:
        return _overview(replies, room)
    return "\n".join(forecast(one, with_quantiles=with_quantiles) for one in replies)


def forecast(reply: ForecastReply, *, with_quantiles: bool) -> str:
    for name, curve in reply.get("curves", {}).items():
        return _curve(_title(reply), name, curve, reply["level"])
    points, level = reply["points"], _percent(reply["level"])
    levels = list(points[0]["quantiles"]) if with_quantiles else []
    rows = [
        [point["date"], *map(_count, (point["median"], point["lower"], point["upper"]))]
        + [_count(point["quantiles"][key]) for key in levels]
        for point in points
    ]
    titles = ["date", "median", f"{level} lower", f"{level} upper", *(f"q{key}" for key in levels)]
    text = _heading(_title(reply), _what(reply)) + _table(titles, rows)
    trend = reply["trend"]
    higher = f"{100 * trend['probability_higher']:.0f} % chance of over {_count(trend['latest'])}"
    ahead = "next month" if reply["period"] == "month" else "in the second week ahead"
    text += f"{_now(reply)}Forecast: {outlook(trend, reply.get('now'))} ({higher} {ahead})\n"
    if peak := reply.get("peak"):
        spread = "{median} ({lower} to {upper})"
        height = spread.format(**{k: f"{v:,.10g}" for k, v in peak["height"].items()})
        text += f"Peak: {height} on {spread.format(**peak['date'])}\n"
    if chance := reply.get("threshold"):
        text += (
            f"Chance of passing {_count(chance['value'])} by {chance['date']}: "
            f"{100 * chance['probability']:.1f} %\n"
        )
    if scenario := reply.get("scenario"):
        text += "\n" + _scenario(scenario, with_quantiles)
    return text


def alerts(reply: dict[str, Any]) -> str:
    """The alerts, the latest and clearest first. A single place shows every period."""
    replies = [one for one in [*reply["alerts"], *reply.get("totals", ())] if "error" not in one]
    every = [(one, point) for one in replies for point in one["points"]]
    found = sorted(
        (pair for pair in every if pair[1]["alert"]), key=lambda pair: pair[1]["p_value"]
    )
    found.sort(key=lambda pair: pair[1]["date"], reverse=True)
    rows = [
        [_title(one), point["date"], _alert(point) + " (stopped reporting)" * one["stale"]]
        + [_count(point[name]) for name in ("observed", "expected", "limit")]
        + [f"{point['p_value']:.1g}"]
        for one, point in (every if len(replies) == 1 else found)
    ]
    titles = ["place", "date", "alert", "observed", "expected", "limit", "p-value"]
    heading = f"Alerts: {len(found)} of {len(every)} periods in {len(replies)} series\n"
    return heading + (_table(titles, rows, text_columns=3) if rows else "")


def _alert(point: Any) -> str:
    return ("new" if point.get("new") else "continuing") if point["alert"] else ""


def _now(reply: ForecastReply) -> str:
    """A forecast that an earlier release issued has none."""
    if not (now := reply.get("now")):
        return ""
    said = [f"{_count(now['observed'])} on {now['date']}", now["direction"]]
    said += [f"ALERT ({_count(now['expected'])} expected)"] if now["alert"] else []
    said += [f"intensity {now['intensity'].replace('_', ' ')}"] if "intensity" in now else []
    return f"Reported: {', '.join(said + ['nothing since'] * now['stale'])}\n"


def nowcasts(reply: dict[str, Any], *, brief: bool) -> str:
    """With `brief`, several places show only their latest period."""
    every = [*reply["nowcasts"], *reply.get("totals", ())]
    replies: list[NowcastReply] = [one for one in every if "error" not in one]
    first = replies[0]
    rows = [
        [_title(one), point["date"]]
        + [_count(v) for v in (point["known"], point["median"], point["lower"], point["upper"])]
        for one in replies
        for point in one["points"][-1 if brief and len(replies) > 1 else 0 :]
    ]
    span = first["period"] if first["window"] == 1 else f"{first['window']} {first['period']}s"
    level = _percent(first["level"])
    titles = ["place", "date", "known", "median", f"{level} lower", f"{level} upper"]
    heading = f"new {first['target']} per {span}, as of {first['as_of']}\n"
    return heading + _table(titles, rows, text_columns=2)


def fit(report: FitReport, *, with_quantiles: bool, curve: str | None = None) -> str:
    data, goodness, level = report["input"], report["goodness"], report["forecast"]["level"]
    if curve:
        return _curve(data["name"], curve, report["curves"].get(curve, report["fitted"]), level)
    about = (
        f"{report['model']} fitted to {data['points']} reports of {data['kind']} "
        f"{report['target']}, {data['start']} to {data['end']}"
    )
    explained = "" if goodness["r_squared"] is None else f"R² = {goodness['r_squared']:.4f}. "
    blocks = [
        _heading(data["name"], about) + f"{explained}Verdict: {goodness['verdict']}\n",
        "".join(f"{sentence}\n" for sentence in report["method"]),
        _estimates("parameter", report["parameters"], level),
        _estimates("derived", report["derived"], level),
        forecast(report["forecast"], with_quantiles=with_quantiles),
        _scenario(report["scenario"], with_quantiles) if "scenario" in report else "",
    ]
    return "\n".join(filter(None, blocks))


def backtest(reply: BacktestReply) -> str:
    origins = sorted({result["origin"] for result in reply["origins"]})
    about = (
        f"new {reply['target']} up to {reply['horizon']} {reply['period']}s ahead, from "
        f"{len(origins)} origins ({origins[0]} to {origins[-1]})"
    )
    scores: list[Any] = reply["scores"]
    rows = [[score["model"], *(_figure(score[name]) for name in SCORES)] for score in scores]
    about += f", in {len(reply['by_series'])} places" * (len(reply["by_series"]) > 1)
    legend = "Best first. A relative_wis below 1 beats the baseline.\n"
    return _heading(reply["name"], about) + _table(["model", *SCORES], rows) + legend


def reading(reply: ReadingReply) -> str:
    layout = reply["layout"]
    facts = {"source": layout["source"], "sheet": layout["sheet"], "shape": layout["shape"]}
    about = [
        f"{name}: {printable(fact)}\n" for name, fact in (facts | layout["used"]).items() if fact
    ]
    good: list[Any] = reply["series"]
    counts = [count for count in COUNTS if any(count in series for series in good)]
    rows = [
        [title_of(one), one["kind"], calendar.infer_period(np.array(one["dates"], "M8[D]"))]
        + [one["dates"][0], one["dates"][-1], str(len(one["dates"]))]
        + [_last(one.get(count, [])) for count in counts]
        for one in good
    ]
    titles = ["name", "kind", "period", "first", "last", "dates", *(f"last {c}" for c in counts)]
    return "".join(about) + "\n" + _table(titles, rows, text_columns=5)


def record(reply: Record) -> str:
    names = ("points", "relative_wis", "coverage_50", "coverage_95")
    parts: list[Any] = [{"horizon": "all", **reply["scores"]}, *reply["by_horizon"]]
    rows = [[str(part["horizon"]), *(_figure(part[name]) for name in names)] for part in parts]
    return _table(["horizon", *names], rows) + "A relative_wis below 1 beats the baseline.\n"


def monitors(entries: Iterable[Mapping[str, Any]]) -> str:
    rows = [
        [
            one["name"],
            one["as_of"],
            one["updated_at"],
            ", ".join(one.get("alerts", {}).get("places", ())),
        ]
        for one in entries
    ]
    return _table(["name", "as of", "updated", "alerts"], rows, text_columns=4)


def models(entries: Iterable[Model[Any]]) -> str:
    rows = [[model.name, model.title] for model in entries]
    return _table(["model", "title"], rows, text_columns=2)


def model(entry: Model[Any]) -> str:
    facts = {
        "equation": entry.equation,
        "source": entry.source,
        "needs": ", ".join(entry.needs),
        "periods": ", ".join(entry.periods),
        "can be fixed": ", ".join(entry.parameter_names),
        "levers of --scenario": ", ".join(entry.levers),
    }
    defaults = entry.options_type().model_dump(mode="json")
    rows = [
        [name, "" if defaults[name] in (None, {}) else str(defaults[name]), field.description or ""]
        for name, field in entry.options_type.model_fields.items()
    ]
    about = "".join(f"{name}: {fact}\n" for name, fact in facts.items() if fact)
    options = _table(["--option", "default", "meaning"], rows, text_columns=3)
    return _heading(entry.name, entry.title) + about + "\n" + options


def datasets(entries: Iterable[Dataset]) -> str:
    return _table(["name", "title"], [[d.name, d.title] for d in entries], text_columns=2)


def _what(reply: ForecastReply) -> str:
    what = f"new {reply['target']} per {reply['period']}"
    what = f"{reply['unit']} of {reply['target']}" if "unit" in reply else what
    what = STOCK if reply["target"] == STOCK else what
    what = what if reply["kind"] == "incident" else f"total {reply['target']}"
    return f"{what}, by {reply['model']}"


def _title(reply: ForecastReply | NowcastReply) -> str:
    title = title_of(reply)
    return f"{title} (sum of {reply['sum_of']})" if "sum_of" in reply else title


def _state(reply: ForecastReply) -> str:
    if not (now := reply.get("now")) or now["stale"]:
        return "stopped" if now else ""
    level = now.get("intensity", "baseline").replace("_", " ").replace("baseline", "")
    return ", ".join(filter(None, ["ALERT" * now["alert"], level, now["direction"]]))


def _latest(reply: ForecastReply) -> str:
    """Beside a forecast of days stands the mean day of the last seven."""
    daily = reply["period"] == "day" and Quantity.of(reply).adds_up
    return _count(reply["trend"]["latest"] / (7 if daily else 1))


def _overview(replies: list[ForecastReply], room: int) -> str:
    """A line for each sum, then alerts, then the others by size. Only a terminal limits them."""
    replies = sorted(
        replies,
        key=lambda r: (
            -r.get("sum_of", 0),
            not _state(r).startswith("ALERT"),
            -r["points"][-1]["median"],
        ),
    )
    shown = replies[: max(room - 8, 5)] if sys.stdout.isatty() else replies
    rows = [
        [
            _title(reply),
            _state(reply),
            outlook(reply["trend"], reply.get("now")),
            last["date"],
            _latest(reply),
        ]
        + [_count(value) for value in (last["median"], last["lower"], last["upper"])]
        for reply in shown
        for last in reply["points"][-1:]
    ]
    level = _percent(replies[0]["level"])
    latest = {"day": "last 7 days, a day", "week": "last week"}.get(replies[0]["period"], "latest")
    titles = [
        "place",
        "now",
        "forecast",
        "date",
        latest,
        "median",
        f"{level} lower",
        f"{level} upper",
    ]
    hidden = f"{len(replies) - len(shown)} smaller places are not shown. "
    return (
        _heading(
            f"{sum('sum_of' not in reply for reply in replies)} places",
            "; ".join(dict.fromkeys(map(_what, replies))),
        )
        + _table(titles, rows, text_columns=4)
        + (hidden if len(shown) < len(replies) else "")
        + "For every date, add --location NAME, --format table or --output FILE.csv.\n"
    )


def _estimates(title: str, estimates: dict[str, Estimate], level: float) -> str:
    rows = [
        [name, "fixed" if one.get("fixed") else one.get("unit", "")]
        + [_figure(value) for value in (one["estimate"], one["lower"], one["upper"])]
        for name, one in estimates.items()
    ]
    titles = [title, "unit", "estimate", f"{_percent(level)} lower", f"{_percent(level)} upper"]
    notes = dict.fromkeys(f"{one['note']}\n" for one in estimates.values() if "note" in one)
    return _table(titles, rows, text_columns=2) + "".join(notes) if rows else ""


def _scenario(reply: ScenarioReply, with_quantiles: bool) -> str:
    changes = ", ".join(f"{name} {_figure(value)}" for name, value in reply["changed"].items())
    level = reply["forecast"]["level"]
    blocks = [
        f"Scenario: {changes}, which acts after {reply['acts_after']}\n",
        _estimates("scenario", reply["derived"], level),
        _estimates("scenario less fit", reply["difference"], level),
        forecast(cast(ForecastReply, reply["forecast"]), with_quantiles=with_quantiles),
    ]
    return "\n".join(filter(None, blocks))


def _curve(place: str, name: str, points: Sequence[CurvePoint], level: float) -> str:
    rows = [[p["date"], *map(_figure, (p["estimate"], p["lower"], p["upper"]))] for p in points]
    titles = ["date", "estimate", f"{_percent(level)} lower", f"{_percent(level)} upper"]
    return _heading(place, name) + _table(titles, rows)


def _heading(name: str, about: str) -> str:
    return f"{printable(name)}: {about}\n" if name else f"{about}\n"


def _table(titles: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    """Text to the left and numbers to the right. No cell is cut, however narrow the terminal."""
    cells = [list(map(printable, row)) for row in (titles, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(at: int, cell: str) -> str:
        space = " " * (widths[at] - cell_len(cell))
        return cell + space if at < text_columns else space + cell

    cells.insert(1, ["-" * width for width in widths])
    return "".join("  ".join(map(padded, range(len(row)), row)).rstrip() + "\n" for row in cells)


def _count(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _figure(value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or "-"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def _last(values: Any) -> str:
    return next((_count(value) for value in reversed(values) if value is not None), "-")


def _percent(level: float) -> str:
    return f"{100 * level:g} %"
