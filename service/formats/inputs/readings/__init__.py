"""Whole readings of a file: trying them, ranking them and describing them."""
