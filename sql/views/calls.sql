-- The tables carriers and calls.
--
-- In:  {carriers} and {noncarriers}, the stored rows.
-- Out: calls has every sample of a record that is not plainly reference, and carriers those that have its allele.
create view carriers as
select variant_id, sample, genotype from {carriers};

create view calls as
select variant_id, sample, 'carrier' as state, * exclude (variant_id, sample) from {carriers}
union all by name
from {noncarriers};
