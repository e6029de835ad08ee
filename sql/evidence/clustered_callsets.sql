-- The call sets that the stored clusters cover, as evidence/frequencies.sql takes them.
--
-- In:  callsets, svdb.meta.
-- Out: callset, cohort and scope.
select callset, cohort, scope
from (select unnest(clustered) as callset, unnest(scopes) as scope from svdb.meta)
join callsets on name = callset
