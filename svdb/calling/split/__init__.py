"""The method `split`."""
