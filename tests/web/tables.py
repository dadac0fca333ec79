"""Small made-up tables to upload."""

import csv
import io

GROWING = [round(20 * 1.1**day) for day in range(28)]
MARKUP = "<img src=x onerror=alert(1)> d'Ivoire, $HOME"


def as_text(header, rows):
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    return text.getvalue()


def table(places):
    rows = [
        (f"2021-03-{day:02}", place, count)
        for place, counts in places.items()
        for day, count in enumerate(counts, start=1)
    ]
    return as_text(("date", "location", "new_cases"), rows)


TWO_PLACES = table({"North": GROWING, MARKUP: GROWING[::-1]})
