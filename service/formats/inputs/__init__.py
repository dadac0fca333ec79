"""The steps from a file's bytes to series: cells, header, columns, values, places."""
