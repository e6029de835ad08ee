-- The pairs table: the stored links between alleles, with the alleles' places.
--
-- In:  {links}, the stored rows; {alleles}, each with the stored_id by which the links name it.
-- Out: a row for each pair. It has a cluster_id if both alleles are in one cluster.
create view pairs as
select
    one.chrom,
    one.start as start1,
    one.stop as stop1,
    other.start as start2,
    other.stop as stop2,
    one.svtype,
    k_min,
    min_shift,
    one.allele_id as allele_id1,
    other.allele_id as allele_id2,
    case when one.cluster_id = other.cluster_id then one.cluster_id end as cluster_id
from {links} as links
join {alleles} as one on one.stored_id = links.allele_id1
join {alleles} as other on other.stored_id = links.allele_id2
