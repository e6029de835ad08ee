-- The records of each cluster, as evidence/frequencies.sql takes them.
--
-- In:  members, variants.
-- Out: target, which is the cluster's ID, and what tells its records apart.
select cluster_id as target, variant_id, allele_id, callset, study, line, start, stop, copy_state
from members
join variants using (variant_id)
where not is_mate or is_representative
