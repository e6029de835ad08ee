-- The 2x2 table of each population: the variants of one study, by whether they match a variant of
-- another, and by whether someone in the population carries them. One for which all there are unknown is left out.
--
-- In:  tested(variant_id, matching); populations(population); {frequencies}, evidence/frequencies.sql over the tested.
-- Out: population, a, b, c, d: matching and carried, matching and not, not matching and carried, neither.
with seen as (
    select target as variant_id, population, bool_or(occurrences > 0) as carried, bool_and(total = 0) as unknown
    from (
{frequencies}
    )
    where unit = 'samples'
    group by all
),

cells as (
    select population, matching, coalesce(carried, false) as carried, coalesce(unknown, false) as unknown
    from tested
    cross join populations
    left join seen using (variant_id, population)
)

select
    population,
    count(*) filter (matching and carried) as a,
    count(*) filter (matching and not carried and not unknown) as b,
    count(*) filter (not matching and carried) as c,
    count(*) filter (not matching and not carried and not unknown) as d
from cells
group by population
order by population
