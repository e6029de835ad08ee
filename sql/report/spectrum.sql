-- How many clusters each source has in each class of frequency: of alleles where that is known, or else of people.
--
-- In:  report_frequencies; $edges, the least frequency of each class above 0 but the first.
-- Out: source, of_alleles, bin (0 for exactly 0), clusters, and `total`: the most alleles or people counted.
with chosen as (
    select
        source,
        allele_frequency is not null as of_alleles,
        coalesce(allele_frequency, carrier_frequency) as frequency,
        case when of_alleles then an else people end as total
    from report_frequencies
)

select
    source,
    of_alleles,
    (frequency > 0)::bigint + len(list_filter($edges::double[], lambda edge: edge <= frequency)) as bin,
    count(*) as clusters,
    max(total) as total
from chosen
group by all
