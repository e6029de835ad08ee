-- The records of some clusters, as annotation/frequencies.py takes them.
--
-- In:  held_records, members; the frame wanted(cluster_id).
-- Out: each at its span, with its cluster as its `target`. A second mate counts only if it is the representative.
select
    cluster_id as target, variant_id, allele_id, is_representative, callset, study, line, copy_state,
    chrom, span_start as start, span_stop as stop, span_svtype as svtype,
    case when span_svtype = svtype or span_svtype = 'INS' then length else span_stop - span_start end as length,
    far_chrom as mate_chrom, mate_start
from members
semi join wanted using (cluster_id)
join held_records using (variant_id)
where not is_mate or is_representative
