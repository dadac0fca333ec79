"""Refits the coefficients of `auto`, and scores them on suites left out of the fit."""
