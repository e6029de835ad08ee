-- How many variants of each type each sample carries. Several records of one cluster count once.
--
-- In:  report_variants, report_members, carriers, calls, samples, callsets; $callsets, those that are counted.
-- Out: sample, svtype, count. A sample that carries nothing has one row, whose svtype is null;
--      `never_called` is true if it is unknown in every stored record of its call sets.
with carried as materialized (
    select sample, svtype, count(distinct target) as count
    from carriers
    join report_members using (variant_id)
    join report_variants using (target)
    group by all
),

people as (
    select distinct sample from samples where callset in (select unnest($callsets::varchar[]))
),

offered as (
    select sample, sum(records) as records
    from samples
    join callsets on name = callset
    where has_genotypes
    group by sample
),

unknown as (
    select sample, count(*) as calls from calls anti join carried using (sample) where state = 'unknown' group by sample
)

select sample, svtype, count, coalesce(unknown.calls = offered.records, false) as never_called
from people
left join carried using (sample)
left join offered using (sample)
left join unknown using (sample)
order by sample
