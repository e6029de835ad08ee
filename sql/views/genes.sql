-- The table genes.
--
-- In:  {rows}, the stored transcripts.
-- Out: a row for each gene, from the start of its first transcript to the end of its last.
create view genes as
select
    gene, gene_id, chrom, min(start) as start, max(stop) as stop, strand,
    bool_or(cds_start is not null) as is_coding,
    count(*) as transcripts
from {rows}
group by gene, gene_id, chrom, strand
