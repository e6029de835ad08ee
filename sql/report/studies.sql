-- How many clusters each combination of the largest studies reports.
--
-- In:  members, variants; $count, the number of studies.
-- Out: studies (a sorted list), clusters.
with reported as materialized (
    select distinct cluster_id, study
    from members
    join variants using (variant_id)
),

largest as (
    select study from reported group by study order by count(*) desc, study limit $count
),

combinations as (
    select list_sort(list(study)) as studies from reported semi join largest using (study) group by cluster_id
)

select studies, count(*) as clusters
from combinations
group by studies
order by clusters desc, studies
