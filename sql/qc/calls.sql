-- Whoever is not plainly reference at a cluster, as their files have it: a male's 0/1 on X is still that.
--
-- In:  the steps of evidence/genotypes.sql; numbered_people(person, number).
-- Out: cluster, person (their number), carrier, and dosage: the ALT alleles, or null without a whole genotype.
with
{steps}

select
    target::integer as cluster,
    number::integer as person,
    carrier,
    (case when whole then ac end)::tinyint as dosage,
    an::tinyint as alleles
from as_called
join numbered_people using (person)
where carrier or unknown
