"""What one cell means as a date or a number."""
