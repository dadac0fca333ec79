"""Fits and jobs in SQLite or PostgreSQL, as plain JSON."""
