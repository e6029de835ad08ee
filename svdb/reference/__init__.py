"""The reference genome: its FASTA file, and the names of its contigs."""
