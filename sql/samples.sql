-- Everyone whom some call sets know of: their sample columns, and the carriers that their tables name.
--
-- In:  $callsets, their names.
-- Out: sample.
select unnest(samples) as sample
from callsets
where list_contains($callsets, name)
union
select sample
from carriers
semi join (select variant_id from variants where list_contains($callsets, callset)) using (variant_id)
where genotype is null
order by sample
