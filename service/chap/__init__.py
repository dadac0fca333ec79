"""The model contract of CHAP, which is DHIS2's forecasting platform."""
