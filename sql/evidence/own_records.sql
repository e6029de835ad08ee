-- The records of each cluster, for counting the database's own people.
--
-- In:  members, variants, samples.
-- Out: the columns of cluster_records.sql. A record of a study that states its counts has no variant_id, and so no calls.
select
    cluster_id as target,
    case when counted is null then variant_id end as variant_id,
    allele_id, callset, study, line, start, stop, copy_state
from members
join variants using (variant_id)
left join (select distinct callset, study, counted from samples where counted) using (callset, study)
where not is_mate or is_representative
