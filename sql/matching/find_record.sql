-- The records that a name on the command line stands for, with their cluster if they have one.
--
-- In:  $name: an ID, callset:ID, callset:chrom:start-stop, or the accession of the cluster that the record represents.
-- Out: one row for each record, with its call set's k.
select
    variants.callset, id, chrom, start, stop, svtype, length, seq, mate_chrom, mate_start, orientation, subtype,
    copy_state, copy_change, inversion_start, inversion_stop, is_second_junction, info, callsets.k, members.cluster_id,
    variant_id, accession
from variants
join callsets on callsets.name = variants.callset
left join members using (variant_id)
left join (select cluster_id, accession from clusters) using (cluster_id)
where (accession = $name and is_representative) or id = $name or variants.callset || ':' || id = $name
    or printf('%s:%s:%d-%d', variants.callset, chrom, start, stop) = $name
order by variants.callset, chrom, start, stop, svtype
