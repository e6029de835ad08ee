"""Calls against a truth set."""
