"""What would follow if a lever of a fitted model were moved."""
