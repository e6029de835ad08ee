"""From clusters to the records that are written: merged genotypes, counts and IDs."""
