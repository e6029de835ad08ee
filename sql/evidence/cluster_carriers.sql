-- The carriers of each cluster in each population, among those who are not unknown. Rows with none are left out.
--
-- In:  {frequencies}, evidence/frequencies.sql over the stored clusters, pooled.
-- Out: cluster_id, population, carriers and samples; and all_carriers and all_samples, of the whole panel.
select
    target as cluster_id,
    population,
    occurrences as carriers,
    total as samples,
    (sum(occurrences) over (partition by target))::bigint as all_carriers,
    (sum(total) over (partition by target))::bigint as all_samples
from (
{frequencies}
)
where population is not null
qualify carriers > 0
order by cluster_id, population
