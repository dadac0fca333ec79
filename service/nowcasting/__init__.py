"""Completing the latest counts, whose reports are still arriving."""
