"""What a record is, whichever format it came from: its columns, its span and its ploidy."""
