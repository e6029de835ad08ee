-- The record that stands for each row of a list of variants: a cluster's representative, or a record in no cluster.
--
-- In:  held_records, members, clusters.
-- Out: each at its span, with how far that can shift. A junction that spells a span has no mate here.
select
    accession, cluster_id, variant_id, held_records.chrom,
    span_start as start, span_stop as stop, span_svtype as svtype, length,
    far_chrom as mate_chrom,
    case when far_chrom is not null then mate_start end as mate_start,
    held_records.start - leftmost_start as shift_left,
    rightmost_start - held_records.start as shift_right,
    coalesce(size, 1) as records, support, coalesce(chained, false) as chained
from held_records
left join members using (variant_id)
left join clusters using (cluster_id)
where cluster_id is null or is_representative
