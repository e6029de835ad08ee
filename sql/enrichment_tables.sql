-- The 2x2 table of each population: the variants of one study, by whether they match a variant of
-- another, and by whether someone in the population carries them.
--
-- In:  tested(variant_id, matching); populations(population); carriers; given_panel(sample, population).
-- Out: population, a, b, c, d: matching and carried, matching and not, not matching and carried, neither.
with carried as (
    select distinct population, variant_id, matching
    from tested
    join carriers using (variant_id)
    join given_panel using (sample)
),

totals as (
    select count(*) filter (matching) as matching, count(*) filter (not matching) as others
    from tested
),

counted as (
    select
        population,
        count(variant_id) filter (matching) as a,
        count(variant_id) filter (not matching) as c
    from populations
    left join carried using (population)
    group by population
)

select population, a, matching - a as b, c, others - c as d
from counted, totals
order by population
