"""Shifts, similarity and clustering: arrays in, arrays out, no I/O."""
