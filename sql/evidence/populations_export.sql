-- The table cluster_populations, with each cluster's name and place.
--
-- In:  clusters, cluster_populations.
-- Out: their columns, the most significant rows first.
select cluster_id, accession, chrom, start, stop, svtype, cluster_populations.* exclude (cluster_id)
from cluster_populations
join clusters using (cluster_id)
order by p_value, cluster_id, population
