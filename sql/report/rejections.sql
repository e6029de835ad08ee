-- Why records were rejected.
--
-- In:  rejected.
-- Out: reason, records, callsets (how many have such records), and the call set with most of them.
select reason, sum(records)::bigint as records, count(*) as callsets, first(callset order by records desc, callset) as callset
from (select reason, callset, count(*) as records from rejected group by all)
group by reason
order by records desc, reason
