-- What the report's overview counts: the stored clusters or, if there are none, the records.
--
-- In:  clusters, members, variants.
-- Out: the views report_variants(target, svtype, length) and report_members(target, variant_id).
--      A junction has no length, and an inversion has that of the whole, whichever of its junctions stands for it.
create view report_variants as
select
    cluster_id as target,
    clusters.svtype,
    case
        when inversion_start is not null then inversion_stop - inversion_start
        when clusters.svtype != 'BND' then length
    end as length
from clusters
join variants on variant_id = representative_id
union all
select
    variant_id,
    case when inversion_start is not null then 'INV' else svtype end,
    case when inversion_start is not null then inversion_stop - inversion_start when svtype != 'BND' then length end
from variants
where not is_mate and not is_second_junction and not exists (from clusters);

create view report_members as
select cluster_id as target, variant_id from members
union all
select variant_id, variant_id from variants where not exists (from clusters);
