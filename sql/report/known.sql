-- How many clusters have a frequency in some source.
--
-- In:  report_frequencies.
-- Out: one row: of_alleles, those with an allele frequency; and of_any, those with that or a share of people.
select count(distinct cluster_id) filter (allele_frequency is not null) as of_alleles, count(distinct cluster_id) as of_any
from report_frequencies
