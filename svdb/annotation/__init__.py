"""A query against the database: how often each of its records has been seen."""
