-- The frequencies that are known, for the report. They are costly, so they are worked out once.
--
-- In:  {frequencies}, evidence/frequencies.sql over the stored clusters.
-- Out: the table report_frequencies, with a row for each cluster and source. `carrier_frequency` is of people and
--      never of alleles. `people` is the size of the source at that cluster, taking two alleles for a person.
create table report_frequencies as
select
    target as cluster_id,
    source,
    allele_frequency,
    ac,
    an,
    case when unit != 'alleles' then frequency end as carrier_frequency,
    case when unit != 'alleles' then occurrences end as carriers,
    case when unit = 'alleles' then (total + 1) // 2 else total end as people
from (
{frequencies}
)
where population is null and frequency is not null and not isnan(frequency)
