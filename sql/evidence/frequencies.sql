-- How common each target is in each source, overall and by population. docs/evidence.md defines the terms.
--
-- In:  the steps of evidence/genotypes.sql; counts. If {pooled}, the sources' own counts are left out.
-- Out: a row for each target, each source that has a record of it, and each population: null stands for everyone.
with
{steps},

tallies as (
    select
        target, source,
        coalesce(population, '') as place,
        sum(expected)::bigint as expected,
        count(*) filter (carrier) as carriers,
        count(*) filter (carrier and family is null) + count(distinct family) filter (carrier) as families,
        count(*) filter (unknown) as unknown,
        sum(alt_alleles)::bigint as ac,
        sum(alleles)::bigint as an,
        count(*) filter (alt_alleles = alleles and alleles > 1) as homozygotes,
        count(*) filter (carrier and alleles = 1 and is_whole) as hemizygotes,
        bool_and(is_whole) as all_whole,
        bool_and(alleles > 0 or not carrier) as all_typed
    from exceptions
    group by all
),

-- Nobody looked for a target in a person if none of that person's call sets could see it, or if they have no copy.
shortfalls as (
    select target, source, place, sum(size * (seen = 0)::int)::bigint as left_out, sum(size * (2 - seen))::bigint as fewer_alleles
    from (
        select
            target, source, place, size,
            case when list_has_all(blind_scopes, scopes) then 0 else coalesce(copies, 2) end as seen
        from reported
        semi join (select target from {blind} union all select target from unusual) using (target)
        join (
            select source, coalesce(population, '') as place, scopes, karyotype, count(*) as size from people group by all
        ) using (source)
        left join (select target, list(scope) as blind_scopes from {blind} group by target) using (target)
        left join unusual using (target, karyotype)
    )
    group by all
),

looked_at as (
    select
        target, source, place, population, genotyped, all_covered,
        everyone - coalesce(left_out, 0) as size,
        2 * everyone - coalesce(fewer_alleles, 0) as all_alleles
    from reported
    join (
        select source, coalesce(population, '') as place, population, count(*) as everyone, bool_and(has_genotypes) as genotyped
        from people
        group by all
    ) using (source)
    left join shortfalls using (target, source, place)
),

-- Everyone else is reference, or has no record.
by_samples as (
    select
        target, source, population, all_covered,
        'samples' as unit,
        coalesce(carriers, 0) as occurrences,
        size - coalesce(unknown, 0) as total,
        coalesce(unknown, 0) as unknown,
        coalesce(families, 0) as families,
        case when genotyped and coalesce(all_typed, true) then coalesce(tallies.ac, 0) end as ac,
        case when genotyped and coalesce(all_typed, true) then coalesce(tallies.an, 0) + all_alleles - coalesce(expected, 0) end as an,
        case when genotyped and coalesce(all_whole, true) then coalesce(homozygotes, 0) end as homozygotes,
        case when genotyped and coalesce(all_whole, true) then coalesce(hemizygotes, 0) end as hemizygotes
    from looked_at
    left join tallies using (target, source, place)
),

-- The ALTs of one site are different people or chromosomes, so their counts add up.
sites as (
    select
        target, source, population, unit, total, start, stop,
        case when copy_state is null then allele_id else 0 end as allele,
        least(sum(occurrences), case when count(occurrences) > 0 then total end)::bigint as occurrences,
        least(sum(frequency), 1) as frequency,
        sum(homozygotes)::bigint as homozygotes,
        sum(ac)::bigint as ac,
        max(an) as an
    from (
        select distinct on (target, source, population, total, allele_id) *
        from records
        join counts using (variant_id)
        where not {pooled}
        order by frequency desc, homozygotes desc
    )
    group by target, source, population, unit, total, start, stop, allele
),

-- One allele with different totals is a source's several studies, which add up. Similar alleles were counted in
-- the same people, who may have been counted for both: the commonest stands for all.
by_counts as (
    select
        target, source, population, unit,
        sum(occurrences)::bigint as occurrences,
        sum(total)::bigint as total,
        coalesce(sum(occurrences) / sum(total), max(frequency)) as frequency,
        case when count(homozygotes) = count(*) then sum(homozygotes)::bigint end as homozygotes,
        case when count(ac) = count(*) then sum(ac)::bigint end as ac,
        case when count(an) = count(*) then sum(an)::bigint end as an,
        max(frequency) as highest,
        arg_max(total, row(frequency, total)) as highest_total
    from sites
    group by target, source, population, unit, start, stop, allele
    qualify row_number() over (
        partition by target, source, population
        order by coalesce(sum(occurrences) / sum(total), max(frequency)) desc, sum(total) desc, start, stop, allele
    ) = 1
),

names as (
    select target, source, count(person) as named
    from reported
    left join carrying using (target, source)
    group by all
),

candidates as (
    select
        1 as precedence, target, source, population, unit,
        -- A table of single calls has a row, and a count of 1, for each carrier.
        case when unit = 'people' and population is null and named > occurrences then least(named, total) else occurrences end as seen,
        total, null::bigint as unknown,
        coalesce(seen / total, frequency) as frequency,
        case when unit = 'alleles' then occurrences else ac end as ac,
        case when unit = 'alleles' then total else an end as an,
        homozygotes, highest, highest_total, null::bigint as families, null::bigint as hemizygotes
    from by_counts
    join names using (target, source)
    union all
    select
        case when occurrences > 0 then 0 else 2 end, target, source, population, unit, occurrences, total, unknown,
        case when occurrences > 0 or (unknown = 0 and all_covered) then occurrences / nullif(total, 0) end,
        ac, an, homozygotes, null, null, families, hemizygotes
    from by_samples
    union all
    select 3, target, source, null, null, nullif(named, 0), null, null, null, null, null, null, null, null, null, null
    from names
    where not {pooled}
)

select
    target, source, population, unit, seen as occurrences, total, unknown, frequency, ac, an,
    case when unit = 'alleles' then frequency when frequency is not null then ac / nullif(an, 0) end as allele_frequency,
    homozygotes, families, hemizygotes,
    greatest(highest, frequency) as max_frequency,
    case when highest > frequency then highest_total else total end as max_total
from candidates
qualify row_number() over (partition by target, source, population order by precedence) = 1
