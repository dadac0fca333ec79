import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image

from service.forecasting.fit import Fit
from service.forecasting.settings import ForecastSettings
from service.forecasting.task import Task
from service.formats.outputs import plots
from service.formats.outputs.plots.history import history_of
from service.series import Series

WAVE = [3, 5, 9, 14, 22, 30, 41, 47, 52, 50, 44, 37, 30, 22, 17, 12, 9]


def forecast_of(cases, name="Town", sent="incident", first="2021-01-01", **settings):
    dates = np.datetime64(first) + np.arange(len(cases))
    series = Series(name=name, kind=sent, dates=dates, cases=cases)
    task = Task.of("baseline")
    return Fit.estimate(task, task.observe(series)).forecast(ForecastSettings(**settings))


def draw(forecasts, image_format, log_scale=False):
    return plots.of_forecasts(forecasts, log_scale).to_bytes(image_format)


def words_in(svg):
    texts = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return " ".join(text.text or "" for text in texts)


def test_svg_names_the_place_the_count_the_dates_and_each_layer():
    words = words_in(draw([forecast_of(WAVE)], "svg"))
    for expected in ("Town", "New cases per day", "17 Jan", "2021", "Reported", "Fitted curve"):
        assert expected in words
    assert "Forecast median 50 % band 80 % band 95 % band" in words


def test_png_is_large_enough_to_print_and_shows_the_three_bands():
    image = Image.open(io.BytesIO(draw([forecast_of(WAVE)], "png"))).convert("RGB")
    areas = {colour: pixels for pixels, colour in image.getcolors(2**24)}
    assert image.size == (1440, 800)
    assert all(areas[band] > 1000 for band in [(217, 233, 244), (176, 209, 232), (120, 176, 214)])


@pytest.mark.parametrize("image_format", ["svg", "png"])
def test_the_same_bytes_from_any_thread_and_under_any_user_style(image_format):
    forecasts = [forecast_of(WAVE)]
    first = draw(forecasts, image_format)
    with matplotlib.rc_context({"axes.facecolor": "red"}), ThreadPoolExecutor(2) as pool:
        assert list(pool.map(draw, [forecasts] * 2, [image_format] * 2)) == [first] * 2


def test_a_name_stays_text():
    name = "<script>&</script> $\\frac{$ 北京 दिल्ली"
    forecasts = [forecast_of(WAVE, name=f"{name}\x00\ud800\n\uffff")]
    svg = draw(forecasts, "svg")
    assert name in words_in(svg)
    assert b"<script" not in svg
    assert draw(forecasts, "png").startswith(b"\x89PNG")


def test_several_forecasts_get_a_panel_each():
    words = words_in(draw([forecast_of(WAVE, name=name) for name in ("Aa", "Bb", "Cc")], "svg"))
    assert [words.count(word) for word in ("Aa", "Bb", "Cc", "Reported")] == [1, 1, 1, 1]


def test_zeros_have_a_place_on_the_log_scale():
    words = words_in(draw([forecast_of([0] * 20, horizon=1)], "svg", log_scale=True))
    assert "Log scale." in words
    assert " 0 1 " in words


def test_a_long_history_is_cut_and_says_so():
    assert "The last 120 days are shown." in words_in(draw([forecast_of(WAVE * 60)], "svg"))


def test_a_runaway_band_leaves_the_axis_to_the_data_and_says_so():
    forecast = forecast_of(WAVE)
    runaway = forecast.new.copy()
    runaway[:100] = 5e9
    words = words_in(draw([replace(forecast, future=runaway)], "svg"))
    assert "runs off the chart, to 5 billion" in words
    assert words.count("billion") == 1


def test_totals_are_shown_as_new_counts_per_day_across_a_gap():
    history = history_of(forecast_of([10, 12, None, 20, 25], sent="cumulative", kind="incident"))
    np.testing.assert_array_equal(history.reported, [np.nan, 2, np.nan, 4, 5])


def test_new_counts_add_up_to_where_a_cumulative_forecast_starts():
    forecast = forecast_of([1, 2, None, 4, 5], kind="cumulative")
    np.testing.assert_array_equal(history_of(forecast).reported, [1, 3, np.nan, 7, 12])
    assert forecast.history.last_total == 12


def test_days_are_summed_into_whole_weeks_only():
    history = history_of(forecast_of([*WAVE, 8], period="week"))
    assert history.dates.astype(str).tolist() == ["2021-01-09", "2021-01-16"]
    assert history.reported.tolist() == [sum(WAVE[2:9]), sum(WAVE[9:16])]


def test_days_are_summed_into_months():
    history = history_of(forecast_of([2] * 70, period="month"))
    assert history.dates.astype(str).tolist() == ["2021-01-31", "2021-02-28"]
    assert history.reported.tolist() == [62, 56]


def test_less_than_a_week_of_days_still_draws_by_the_week():
    forecast = forecast_of([4, 6, 5], first="2021-01-04", period="week")
    assert len(history_of(forecast).dates) == 0
    assert "New cases per week" in words_in(draw([forecast], "svg"))
