-- The clusters that an allele, or any allele of another cluster, could bear on.
--
-- In:  seekers and clusters, each with row, and the bounds of clustering/neighbours.py as loci. The changes of a seeker
--      are those that a partner may have. $by_crowd, if alleles that only start close together count too.
-- Out: seeker and cluster, as their rows.
select seekers.row as seeker, clusters.row as cluster
from seekers
join clusters on seekers.low < clusters.high and clusters.low < seekers.high
where coalesce(
        seekers.least_change <= clusters.most_change and clusters.least_change <= seekers.most_change,
        seekers.low < clusters.point_high and clusters.low < seekers.point_high
    )
    or ($by_crowd and seekers.low < clusters.crowd_high and clusters.low < seekers.crowd_high)
