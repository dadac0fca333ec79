"""Fitting and scoring the network that outbreak alerts rest on."""
