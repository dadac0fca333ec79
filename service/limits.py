"""Limits on what one series or forecast may be, the same in a notebook and over HTTP."""

MAX_SERIES_YEARS = 200
MAX_SERIES_DAYS = MAX_SERIES_YEARS * 366
MAX_GAP_YEARS = 30
MAX_COUNT = 1e12
MAX_HORIZON = {"day": 731, "week": 105, "month": 24}
MAX_DELAY = 200
MAX_QUANTILES = 199
MAX_TAGS = 12
MAX_TOTALS = 16
LONGEST_NAME = 200
