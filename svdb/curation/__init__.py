"""What lasts from run to run: accessions, decisions, history and releases."""
