"""The method `overlap`."""
