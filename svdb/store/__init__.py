"""The database on disk, and the one place that runs SQL."""
