"""Results as pictures. matplotlib is slow to load, so each function imports it on first use."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from service.errors import TooLargeError
from service.forecasting.backtest import BacktestReply
from service.forecasting.forecast import Forecast
from service.formats.outputs.curves import NamedCurve
from service.nowcasting.result import Completed
from service.series import Series
from service.surveillance.batch import Judged

if TYPE_CHECKING:
    from service.formats.outputs.plots.picture import Picture

MAX_PANELS = 60


def check_panels(count: int) -> None:
    if count > MAX_PANELS:
        raise TooLargeError(
            "too_many_panels",
            f"A picture holds up to {MAX_PANELS} series. Send fewer, or pick some with `location`.",
        )


def of_forecasts(
    forecasts: Sequence[Forecast], log_scale: bool = False, curve: str | None = None
) -> "Picture":
    """With `curve`, the panels show that curve of each forecast's model."""
    from service.formats.outputs.plots import curves
    from service.formats.outputs.plots.forecasts import panel
    from service.formats.outputs.plots.picture import Picture

    check_panels(len(forecasts))
    if curve is not None:
        named = [NamedCurve.of(forecast, curve) for forecast in forecasts]
        return Picture.of(named, partial(curves.panel, log_scale=log_scale))
    return Picture.of(forecasts, partial(panel, log_scale=log_scale))


def of_series(batch: Sequence[Series], log_scale: bool = False) -> "Picture":
    from service.formats.outputs.plots.picture import Picture
    from service.formats.outputs.plots.reports import series_panel

    check_panels(len(batch))
    return Picture.of(batch, partial(series_panel, log_scale=log_scale))


def of_backtest(reply: BacktestReply, log_scale: bool = False) -> "Picture":
    from service.formats.outputs.plots.picture import Picture
    from service.formats.outputs.plots.reports import backtest_panel

    return Picture.of(reply["scores"], partial(backtest_panel, reply=reply, log_scale=log_scale))


def of_nowcasts(nowcasts: Sequence[Completed], log_scale: bool = False) -> "Picture":
    from service.formats.outputs.plots.picture import Picture
    from service.formats.outputs.plots.reports import nowcast_panel

    check_panels(len(nowcasts))
    return Picture.of(nowcasts, partial(nowcast_panel, log_scale=log_scale))


def of_alerts(alerts: Sequence[Judged], log_scale: bool = False) -> "Picture":
    from service.formats.outputs.plots.picture import Picture
    from service.formats.outputs.plots.reports import alert_panel

    check_panels(len(alerts))
    return Picture.of(alerts, partial(alert_panel, log_scale=log_scale))
