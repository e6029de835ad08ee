-- The records that show was asked for, and the others of their clusters.
--
-- In:  members, clusters; {places}, from records/spans.py; the frames asked(variant_id) and accessions(accession).
-- Out: the records with their clusters, if they have any; each cluster's representative first.
with chosen as materialized (
    from members
    where cluster_id in (
        select cluster_id from members semi join asked using (variant_id)
        union
        select cluster_id from clusters semi join accessions using (accession)
    )
)

select
    cluster_id, variant_id, allele_id, line, copy_state,
    callset, study, id, chrom, start, stop, svtype, length, mate_chrom, mate_start, orientation, is_mate,
    leftmost_start, rightmost_start, filter, coalesce(is_representative, false) as is_representative
from ({places})
join (from chosen full join asked using (variant_id)) using (variant_id)
order by cluster_id, is_representative desc, chrom, start, stop, callset, id
