"""Models that fit one curve to an outbreak. `base` does the work; the other files give curves."""
