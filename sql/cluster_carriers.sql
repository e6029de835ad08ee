-- The distinct carriers of each cluster in each population. Rows with none are left out.
--
-- In:  members, carriers; given_panel(sample, population).
-- Out: cluster_id, population, carriers, and all_carriers: the cluster's in the whole panel.
with carried as (
    select distinct cluster_id, sample
    from members
    join carriers using (variant_id)
    semi join given_panel using (sample)
),

totals as (
    select cluster_id, count(*) as all_carriers from carried group by cluster_id
)

select cluster_id, population, count(*) as carriers, all_carriers
from carried
join given_panel using (sample)
join totals using (cluster_id)
group by cluster_id, population, all_carriers
order by cluster_id, population
