# Simulated reads of a tiny genome. Paths count from the folder in which snakemake runs.
reference: fixtures/ref.fa
samples:
  tumour: [fixtures/tumour_1.fastq.gz, fixtures/tumour_2.fastq.gz]
truth: fixtures/tumour.truth.vcf
