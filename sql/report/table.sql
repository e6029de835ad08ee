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

names as (
    select distinct cluster_id, 'id' as kind, id as name from records where id is not null
    union all
    select distinct cluster_id, 'study', study from records
    union all
    select distinct cluster_id, 'sample', sample from records join carriers using (variant_id)
),

-- min(name, $names) would be shorter, but sets aside room for that many in every row, and cannot spill.
lists as materialized (
    select cluster_id, kind, list_sort(list(name) filter (place <= $names)) as first_names, count(*) as all_names
    from (select *, row_number() over (partition by cluster_id, kind order by name) as place from names)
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
left join (select cluster_id, first_names as ids, all_names as all_ids from lists where kind = 'id') using (cluster_id)
left join (select cluster_id, first_names as studies, all_names as all_studies from lists where kind = 'study') using (cluster_id)
left join (select cluster_id, first_names as samples, all_names as all_samples from lists where kind = 'sample') using (cluster_id)
left join largest using (cluster_id)
order by support desc, size desc, cluster_id
