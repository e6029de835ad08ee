-- The variants that a user's --where condition selects.
--
-- In:  {condition}, the user's own SQL; $callsets, the names to look in.
-- Out: variant_id.
select variant_id
from (select * from variants where list_contains($callsets, callset)) as variants
where (
{condition}
)
