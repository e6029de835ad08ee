"""Who carries a variant, and how often."""
