"""What variants do to genes, in the classes of GATK's SVAnnotate."""
