-- How many variants of each type are stored.
--
-- In:  variants.
-- Out: svtype, records.
select svtype, count(*) as records
from variants
group by svtype
order by records desc, svtype
