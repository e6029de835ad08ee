-- The frequencies table.
--
-- In:  {frequencies}, evidence/frequencies.sql over the stored clusters.
-- Out: a row for each cluster, source and population.
create view frequencies as
select target as cluster_id, * exclude (target, max_frequency, max_total)
from (
{frequencies}
)
