"""From records to alleles, and from alleles to the pairs that match."""
