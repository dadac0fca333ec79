"""What a table's values show of its columns, whatever their titles say."""
