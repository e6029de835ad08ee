-- How many clusters each combination of studies reports.
--
-- In:  members, variants.
-- Out: studies (a sorted list), clusters.
with reported as (
    select distinct cluster_id, study
    from members
    join variants using (variant_id)
),

combinations as (
    select list_sort(list(study)) as studies from reported group by cluster_id
)

select studies, count(*) as clusters
from combinations
group by studies
order by clusters desc, studies
