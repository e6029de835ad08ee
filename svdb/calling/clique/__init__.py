"""The method `clique`."""
