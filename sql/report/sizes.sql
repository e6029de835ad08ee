-- How many clusters have each size.
--
-- In:  clusters.
-- Out: size, clusters, chained.
select size, count(*) as clusters, count(*) filter (chained) as chained
from clusters
group by size
order by size
