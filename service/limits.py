"""Limits on what one series or forecast may be, the same in a notebook and over HTTP."""

MAX_SERIES_YEARS = 200
MAX_SERIES_DAYS = MAX_SERIES_YEARS * 366
MAX_GAP_YEARS = 30
MAX_COUNT = 1e12
MAX_VALUE = {"count": MAX_COUNT, "rate": 1e18, "proportion": MAX_COUNT}
"""By unit. A rate may be one of gene copies in wastewater."""
MAX_INDICATORS = 20
MAX_HORIZON = {"day": 731, "week": 105, "month": 24}
MAX_DELAY = 200
MAX_QUANTILES = 199
MAX_TAGS = 12
MAX_TOTALS = 16
LONGEST_NAME = 200
