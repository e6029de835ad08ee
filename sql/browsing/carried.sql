-- What some samples carry.
--
-- In:  carriers, members, clusters; the frame own(sample).
-- Out: the variant_id of a cluster's representative, or of a record in no cluster; and the genotypes that they have.
select
    coalesce(representative_id, variant_id) as variant_id,
    string_agg(distinct genotype, ', ' order by genotype) as genotype
from carriers
semi join own using (sample)
left join members using (variant_id)
left join clusters using (cluster_id)
group by 1
