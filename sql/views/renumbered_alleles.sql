-- The alleles of the clusters, numbered along the genome, after updates have appended some and outdated others.
--
-- In:  {alleles} and {outlines}, the stored rows; {types}, a list of the types in their order.
-- Out: a row for each allele that counts: its stored_id, and the allele_id and cluster_id that users see.
select
    alleles.allele_id as stored_id,
    row_number() over (
        order by contig, alleles.start, alleles.stop, list_position({types}, alleles.svtype), detail nulls first
    ) as allele_id,
    outlines.cluster_id,
    alleles.chrom,
    alleles.start,
    alleles.stop,
    alleles.svtype
from {alleles} as alleles
join (select stored_id, cluster_id, min(cluster_id) over (partition by chrom) as contig from {outlines}) as outlines
    on outlines.stored_id = alleles.cluster_id
