import pytest

from service.errors import InputError
from service.forecasting.settings import BacktestSettings, ForecastSettings
from service.models.renewal import RenewalOptions
from service.validation import parse


@pytest.mark.parametrize(
    ("kind", "values", "detail"),
    [
        (ForecastSettings, {"quantiles": [2]}, "`quantiles.0`: Input should be less than 1."),
        (
            BacktestSettings,
            {"origins": 0},
            "`origins`: Input should be greater than or equal to 1.",
        ),
        (RenewalOptions, {"serial_interval": {"mean": 4}}, "`serial_interval.sd`: Field required."),
        (
            RenewalOptions,
            {"serial_interval": [0, 0.5]},
            "`serial_interval`: the probabilities must add up to 1, not 0.5.",
        ),
    ],
)
def test_a_wrong_setting_is_named_once_and_as_the_user_wrote_it(kind, values, detail):
    with pytest.raises(InputError) as raised:
        parse(kind, values)
    assert raised.value.detail == detail
