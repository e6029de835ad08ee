"""File formats, to and from tables of records."""
