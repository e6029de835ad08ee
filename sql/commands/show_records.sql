-- The records that show was asked for, and the others of their clusters.
--
-- In:  variants, members, clusters; {places}, from records/spans.py; the frames regions(chrom, start, stop),
--      named(variant_id) and accessions(accession).
-- Out: the records with their clusters, if they have any; each cluster's representative first.
with places as not materialized (
{places}
),

asked as materialized (
    select variant_id
    from places
    semi join regions
        on places.chrom = regions.chrom
        and span_start - (span_stop = span_start)::int < regions.stop
        and span_stop + (span_stop = span_start)::int > regions.start
    union
    select variant_id
    from places
    semi join regions on far_chrom = regions.chrom and mate_start between regions.start and regions.stop
    union
    select variant_id from variants where variant_id in (from named)
),

chosen as materialized (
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
from variants
join (from chosen full join asked using (variant_id)) using (variant_id)
order by cluster_id, is_representative desc, chrom, start, stop, callset, id
