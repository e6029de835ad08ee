-- The records that show was asked for, and the others of their clusters.
--
-- In:  variants, members, clusters; the frames regions(chrom, start, stop), named(variant_id) and accessions(accession).
-- Out: the records with their clusters, if they have any; each cluster's representative first.
with asked as materialized (
    select variant_id
    from variants
    semi join regions
        on variants.chrom = regions.chrom
        and variants.start - (variants.stop = variants.start)::int < regions.stop
        and greatest(variants.stop + (variants.stop = variants.start)::int, inversion_stop,
            case when mate_chrom = variants.chrom and orientation in ('+-', '-+') then mate_start end) > regions.start
    union
    select variant_id
    from variants
    semi join regions on mate_chrom = regions.chrom and mate_start between regions.start and regions.stop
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
