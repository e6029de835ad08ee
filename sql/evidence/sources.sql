-- The source that each call set is part of.
--
-- In:  the steps of evidence/genotypes.sql.
-- Out: callset, and source: null if each of its studies is a source.
with
{steps}

select callset, source from sources
