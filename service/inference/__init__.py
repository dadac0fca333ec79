"""Fitting and uncertainty, written once for every model."""
