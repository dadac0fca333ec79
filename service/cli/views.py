"""Results as tables for people to read."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from rich.cells import cell_len

from service.cli.terminal import printable
from service.datasets import Dataset
from service.forecasting.backtest import BacktestReply
from service.forecasting.fit import FitReport
from service.forecasting.forecast import ForecastReply
from service.formats.reading import Reading
from service.inference.results import Estimate
from service.models.base import Model
from service.series import Series, calendar

SCORES = ("wis", "relative_wis", "mae", "coverage_50", "coverage_95", "failed")


def forecast(reply: ForecastReply, *, with_quantiles: bool) -> str:
    points, level = reply["points"], _percent(reply["level"])
    levels = list(points[0]["quantiles"]) if with_quantiles else []
    rows = [
        [point["date"], *map(_count, (point["median"], point["lower"], point["upper"]))]
        + [_count(point["quantiles"][key]) for key in levels]
        for point in points
    ]
    what = f"new {reply['target']} per {reply['period']}"
    what = what if reply["kind"] == "incident" else f"total {reply['target']}"
    titles = ["date", "median", f"{level} lower", f"{level} upper", *(f"q{key}" for key in levels)]
    text = _heading(reply["name"], f"{what}, by {reply['model']}") + _table(titles, rows)
    if chance := reply.get("threshold"):
        text += (
            f"Chance of passing {_count(chance['value'])} by {chance['date']}: "
            f"{100 * chance['probability']:.1f} %\n"
        )
    return text


def fit(report: FitReport, *, with_quantiles: bool) -> str:
    data, goodness, level = report["input"], report["goodness"], report["forecast"]["level"]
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
    legend = "Best first. A relative_wis below 1 beats the baseline.\n"
    return _heading(reply["name"], about) + _table(["model", *SCORES], rows) + legend


def reading(read: Reading) -> str:
    layout = read.layout
    facts = {"source": layout["source"], "sheet": layout["sheet"], "shape": layout["shape"]}
    about = [
        f"{name}: {printable(fact)}\n" for name, fact in (facts | layout["used"]).items() if fact
    ]
    good = [series for series in read.series if isinstance(series, Series)]
    counts = list(dict.fromkeys(count for series in good for count in series.counts))
    rows = [
        [series.name, series.kind, calendar.infer_period(series.dates)]
        + [str(series.dates[0]), str(series.dates[-1]), str(len(series.dates))]
        + [_last(series.counts.get(count, [])) for count in counts]
        for series in good
    ]
    titles = ["name", "kind", "period", "first", "last", "dates", *(f"last {c}" for c in counts)]
    return "".join(about) + "\n" + _table(titles, rows, text_columns=5)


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


def _estimates(title: str, estimates: dict[str, Estimate], level: float) -> str:
    rows = [
        [name, "fixed" if one.get("fixed") else one.get("unit", "")]
        + [_figure(value) for value in (one["estimate"], one["lower"], one["upper"])]
        for name, one in estimates.items()
    ]
    titles = [title, "unit", "estimate", f"{_percent(level)} lower", f"{_percent(level)} upper"]
    return _table(titles, rows, text_columns=2) if rows else ""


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
    reported = np.asarray(values)[~np.isnan(values)]
    return _count(reported[-1]) if len(reported) else "-"


def _percent(level: float) -> str:
    return f"{100 * level:g} %"
