"""From the columns to series, with the checks on their numbers."""
