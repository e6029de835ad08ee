-- The samples of the call sets that the stored clusters cover, as evidence/frequencies.sql takes them.
--
-- In:  samples, svdb.meta.
-- Out: the columns of samples, and the call set's scope. That is null if all of them could see the same.
select samples.*, scope
from samples
join (select unnest(clustered) as callset, unnest(scopes) as scope from svdb.meta) using (callset)
