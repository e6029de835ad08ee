"""From pairs to clusters: linkage and representatives."""
