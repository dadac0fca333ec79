"""Requests that take much memory, each in its own way. At `scale` 1 they are close to a limit."""

import gzip
import io

import numpy as np
import orjson

from tests.api.support import wave

MEGABYTE = 2**20
DAYS = (np.datetime64("2015-01-01") + np.arange(2000)).astype(str).tolist()
COUNTS = np.random.default_rng(0).poisson(500, len(DAYS)).tolist()
ONE_PLACE = "/forecast?location=p0&kind=incident"


def _json(**body):
    return orjson.dumps(body)


def _repeated(block, size):
    """As many copies as fit, each with its number in the place of PLACE."""
    return "".join(block.replace("PLACE", f"p{at}") for at in range(int(size / len(block))))


def _long_table(scale, header="", more=""):
    rows = (f"PLACE,{day},{n}{more.format(at)}\n" for at, (day, n) in enumerate(zip(DAYS, COUNTS)))  # noqa: B905
    body = _repeated("".join(rows), scale * 63 * MEGABYTE)
    return f"location,date,cases{header}\n{body}".encode()


def quantiles(scale):
    levels = [at / 200 for at in range(1, 200)]
    return "/forecast", _json(series=[wave()] * int(scale * 134), horizon=731, quantiles=levels)


def json_series(scale):
    one = {"kind": "incident", "dates": DAYS, "cases": COUNTS}
    return "/forecast", _json(series=[one] * int(scale * 1950))


def many_series(scale):
    each = ({"disease": str(at % 5), "place": str(at)} for at in range(int(scale * 30_000)))
    return "/forecast", _json(series=[wave("", tags=tags) for tags in each], horizon=2)


def many_totals(scale):
    each = ({"place": str(at // 2), "sex": str(at % 2)} for at in range(int(scale * 400)))
    series = [wave("", tags=tags) for tags in each]
    return "/forecast", _json(series=series, totals=["place"], horizon=365)


def long_csv(scale):
    return ONE_PLACE, _long_table(scale)


def wide_csv(scale):
    row = f"PLACE,{','.join(str(count % 10) for count in COUNTS)}\n"
    body = f"location,{','.join(DAYS)}\n{_repeated(row, scale * 4900 * len(row))}"
    return "/series?kind=incident&target=cases", body.encode()


def gzipped_texts(scale):
    table = _long_table(scale, ",note", ",PLACE note {}")
    return ONE_PLACE, gzip.compress(table, 1)


def workbook(scale):
    import xlsxwriter

    with xlsxwriter.Workbook(file := io.BytesIO(), {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["location", *DAYS])
        for at in range(int(scale * 2400)):
            sheet.write_row(at + 1, 0, [f"p{at}", *COUNTS])
    return f"{ONE_PLACE}&target=cases", file.getvalue()


def parquet(scale):
    import pandas as pd

    places = int(scale * 1600)
    names = np.repeat([f"p{at}" for at in range(places)], len(DAYS))
    frame = pd.DataFrame({"location": names, "date": DAYS * places, "cases": COUNTS * places})
    return ONE_PLACE, frame.to_parquet()


def long_fit(scale):
    days = int(scale * 70_000)
    dates = (np.datetime64("1830-01-01") + np.arange(days)).astype(str).tolist()
    return "/fit/richards", _json(series=wave(days=days, dates=dates))


def backtest(scale):
    series = [wave(days=900)] * int(scale * 30)
    return "/backtest", _json(series=series, models=["baseline"], origins=40, horizon=700)


def picture(scale):
    return "/forecast?format=png", _json(series=[wave()] * int(scale * 60), horizon=731)


def report(scale):
    return "/forecast?format=html", _json(series=[wave()] * int(scale * 1000), horizon=731)


def spreadsheet(scale):
    return "/forecast?format=xlsx", _json(series=[wave()] * int(scale * 280), horizon=731)


ALL = [
    *(quantiles, json_series, long_csv, wide_csv, gzipped_texts, workbook, parquet),
    *(many_series, many_totals, long_fit, backtest, picture, report, spreadsheet),
]
