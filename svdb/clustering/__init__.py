"""From pairs to clusters, with their representatives and accessions."""
