-- The alleles of the largest clusters, chained or not, that have more than one allele.
--
-- In:  clusters, members, variants; $chained; $count, the number of clusters.
-- Out: a row for each allele, with its cluster's columns, `label`: one of its records, and an insertion's `length`.
with varied as (
    select cluster_id from members group by cluster_id having min(allele_id) < max(allele_id)
),

chosen as (
    select cluster_id, accession, size, support, svtype
    from clusters
    semi join varied using (cluster_id)
    where chained = $chained
    order by size desc, cluster_id
    limit $count
)

select
    chosen.*,
    chrom,
    start,
    case when mate_chrom = chrom and chosen.svtype != 'BND' then mate_start else stop end as stop,
    case when variants.svtype = 'INS' then length end as length,
    allele_id,
    min(leftmost_start) as leftmost_start,
    max(rightmost_start) as rightmost_start,
    count(*) as records,
    bool_or(is_representative) as is_representative,
    min(study || coalesce(': ' || id, '')) as label
from chosen
join members using (cluster_id)
join variants using (variant_id)
group by all
order by size desc, cluster_id, start, stop, length, label, allele_id
