"""The readers of tables, and of callers' own texts."""
