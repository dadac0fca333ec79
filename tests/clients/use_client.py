"""A user's program. It prints how many weeks each reply has."""

import datetime as dt
import io
import sys

from epicurve_client import Client
from epicurve_client.api.forecasts import post_forecast
from epicurve_client.api.monitors import put_monitor
from epicurve_client.models import ForecastRequest, MonitorVersion, SeriesBody
from epicurve_client.types import File

client = Client(sys.argv[1], httpx_args={"trust_env": False})
dates = [dt.date(2024, 3, 2) + dt.timedelta(weeks=week) for week in range(4)]
own = {"kind": "incident", "dates": [*map(str, dates)], "cases": [41, 58, 50, 57]}
series = SeriesBody.from_dict(own)
rows = [f"{date},{count}" for date, count in zip(dates, own["cases"], strict=True)]
file = File(io.BytesIO("\n".join(["date,new_cases", *rows]).encode()))

for body in (ForecastRequest(series=series), file):
    print(len(post_forecast.sync(client=client, body=body).forecasts[0].points))
settings = {"horizon": 2, "level": 0.8, "model": "baseline", "quantiles": [0.1]}
put_monitor.sync(
    "weekly", client=client, body=MonitorVersion(series=series, as_of=dates[-1], **settings)
)
second = put_monitor.sync("weekly", client=client, body=MonitorVersion(series=series))
print(len(second.forecasts[0].points))
