"""From BAM and CRAM files to what the methods need."""
