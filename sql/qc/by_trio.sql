-- The Mendelian errors of each trio.
--
-- In:  the steps of evidence/genotypes.sql and of qc/trios.sql.
-- Out: child, father, mother, the variants that any of them carries, and the errors among those.
with
{steps},

{trios}

select child, father, mother, count(*) as variants, count(*) filter (is_error) as errors
from inherited
join parents using (child)
group by all
order by child
