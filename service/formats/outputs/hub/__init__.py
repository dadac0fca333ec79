"""Forecasts as a submission to a hubverse hub."""
