-- The panel table. The whole panel is stored, so that a sample who comes later gets a population too.
--
-- In:  {rows}, the stored panel, or else the populations of the sample sheet; samples, svdb.meta.
-- Out: sample and population, for the samples of the call sets that are clustered.
create view panel as
select sample, population
from {rows}
where sample in (select sample from samples where callset in (select unnest(clustered) from svdb.meta))
