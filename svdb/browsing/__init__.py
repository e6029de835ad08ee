"""What a Snapshot knows: one state of a database, held in memory for many quick questions."""
