"""Work that is too long for a request: kept in the database, and run in other processes."""
