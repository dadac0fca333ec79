"""A table that is sent again and again: its versions, and the record of its forecasts."""
