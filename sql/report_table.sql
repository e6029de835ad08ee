-- The rows of the report's table: the $half clusters that most studies report, and the $half longest of the others.
--
-- In:  clusters, members, variants, carriers, report_variants, report_frequencies; $half; $names, the most in a list.
-- Out: a row for each cluster, with the frequencies of its largest source that has any. `ids`, `studies` and `samples`
--      are the first of their names, and `all_ids`, `all_studies` and `all_samples` count them all.
with measured as materialized (
    select clusters.*, length from clusters join report_variants on target = cluster_id
),

reported as materialized (
    from measured order by support desc, size desc, length desc nulls last, cluster_id limit $half
),

chosen as materialized (
    from reported
    union all
    (from measured anti join reported using (cluster_id) order by length desc nulls last, cluster_id limit $half)
),

records as materialized (
    select cluster_id, variant_id, is_representative, id, study, mate_chrom, mate_start
    from members
    semi join chosen using (cluster_id)
    join variants using (variant_id)
),

ids as (
    select cluster_id, min(id, $names) as ids, count(*) as all_ids
    from (select distinct cluster_id, id from records where id is not null)
    group by all
),

studies as (
    select cluster_id, min(study, $names) as studies, count(*) as all_studies
    from (select distinct cluster_id, study from records)
    group by all
),

people as (
    select cluster_id, min(sample, $names) as samples, count(*) as all_samples
    from (select distinct cluster_id, sample from records join carriers using (variant_id))
    group by all
),

largest as (
    select distinct on (cluster_id) *
    from report_frequencies
    semi join chosen using (cluster_id)
    order by cluster_id, people desc nulls last, allele_frequency is null, source
)

select *
from chosen
left join (
    select cluster_id, mate_chrom, mate_start from records where is_representative
) using (cluster_id)
left join ids using (cluster_id)
left join studies using (cluster_id)
left join people using (cluster_id)
left join largest using (cluster_id)
order by support desc, size desc, cluster_id
