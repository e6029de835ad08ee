-- How common each target is in each source, overall and by population. docs/evidence.md defines the terms.
--
-- In:  {matched}(target, variant_id, allele_id, callset, study, line, start, stop, copy_state): each target's records;
--      {samples}, each with its call set's scope; {blind}(target, scope): the scopes that could not see a target;
--      {panel}; calls and counts. If {pooled}, all samples are one source, and the sources' own counts are left out.
-- Out: a row for each target, each source that has a record of it, and each population: null stands for everyone.
with kinds as (
    select callset, count(distinct sample) = 1 and not bool_or(counted) as single, bool_or(has_genotypes) as genotyped
    from {samples}
    group by callset
),

-- One person is no cohort, so files of one sample each are one source. In a table, each study is a source.
sources as (
    select
        callset,
        case
            when single and count(*) filter (single) over () > 1 then 'single-sample files'
            when genotyped then callset
        end as source
    from kinds
),

records as materialized (
    select
        matched.*,
        case when {pooled} then '' else coalesce(sources.source, study) end as source,
        coalesce(counted, false) as counted
    from {matched} as matched
    left join sources using (callset)
    left join (select distinct callset, study, counted from {samples} where counted) using (callset, study)
),

cohort as (
    select
        case when {pooled} then '' else coalesce(sources.source, study) end as source,
        sample,
        bool_and(counted) as counted,
        bool_or(has_genotypes) as has_genotypes,
        list_sort(list_distinct(list(scope))) as scopes
    from {samples}
    join sources using (callset)
    group by all
),

-- A study that states its size has looked at more people than it names, so its names serve only for populations.
people as materialized (
    select source, sample, has_genotypes, scopes, null::varchar as population from cohort where not counted
    union all
    select source, sample, has_genotypes, scopes, population from cohort join {panel} using (sample)
),

-- A sample's records add up only where they are known to be on different haplotypes: in one phase set, or in one line.
phases as (
    select
        target, source, sample,
        bool_and(counted) as counted,
        bit_count(bit_or(haplotypes))::bigint as ac,
        case when max(called) > 0 then greatest(max(called), ac) end as an,
        max(ploidy) as ploidy
    from records
    join (from calls where state = 'carrier') using (variant_id)
    group by
        target, source, sample, callset,
        case when contains(genotype, '|') then 'set ' || coalesce(phase_set, '') else 'line ' || line end
),

carrying as materialized (
    select
        target, source, sample,
        bool_and(counted) as counted,
        max(row(coalesce(an = ploidy, false), coalesce(ac, 0), coalesce(an, 0))) as best
    from phases
    group by all
),

-- The others who are listed are unknown only if none of the target's records calls them.
listed as (
    select
        target, source, sample,
        count(*) as listings,
        count(*) filter (state = 'unknown') as no_calls,
        max(called) as an
    from records
    join (from calls where state != 'carrier') using (variant_id)
    anti join carrying using (target, source, sample)
    group by all
),

exceptions as (
    select target, source, sample, counted, true as carrier, false as unknown, best[1] as whole, best[2] as ac, best[3] as an
    from carrying
    union all
    select
        target, source, sample, false, false, no_calls = sum(offered), true, 0,
        case when listings < sum(offered) then 2 else an end
    from listed
    join (select callset, sample from {samples} where has_genotypes) using (sample)
    join (select target, source, callset, count(*) as offered from records group by all) using (target, source, callset)
    group by target, source, sample, no_calls, listings, an
),

tallies as (
    select
        target, source, population,
        count(*) as exceptional,
        count(*) filter (carrier) as carriers,
        count(*) filter (unknown) as unknown,
        sum(ac)::bigint as ac,
        sum(an)::bigint as an,
        count(*) filter (ac = an and an > 1) as homozygotes,
        bool_and(whole) as all_whole,
        bool_and(an > 0 or not carrier) as all_typed
    from exceptions
    join people using (source, sample)
    where population is not null or not counted
    group by all
),

-- Nobody looked for a target in a person if none of that person's call sets could see it.
not_looked_at as (
    select target, source, coalesce(population, '') as place, sum(size)::bigint as left_out
    from (select target, list(scope) as blind_scopes from {blind} group by target)
    join (select distinct target, source from records) using (target)
    join (select source, population, scopes, count(*) as size from people group by all) using (source)
    where list_has_all(blind_scopes, scopes)
    group by all
),

looked_at as (
    select target, source, place, population, genotyped, everyone - coalesce(left_out, 0) as size
    from (select distinct target, source from records)
    join (
        select source, coalesce(population, '') as place, population, count(*) as everyone, bool_and(has_genotypes) as genotyped
        from people
        group by all
    ) using (source)
    left join not_looked_at using (target, source, place)
),

-- Everyone else is reference, or has no record.
by_samples as (
    select
        target, source, population,
        'samples' as unit,
        coalesce(carriers, 0) as occurrences,
        size - coalesce(unknown, 0) as total,
        coalesce(unknown, 0) as unknown,
        case when genotyped and coalesce(all_typed, true) then coalesce(tallies.ac, 0) end as ac,
        case when genotyped and coalesce(all_typed, true) then coalesce(tallies.an, 0) + 2 * (size - coalesce(exceptional, 0)) end as an,
        case when genotyped and coalesce(all_whole, true) then coalesce(homozygotes, 0) end as homozygotes
    from looked_at
    left join (select coalesce(population, '') as place, * exclude (population) from tallies) as tallies using (target, source, place)
),

-- The ALTs of one site are different people or chromosomes, so their counts add up.
sites as (
    select
        target, source, population, unit, total, start, stop,
        case when copy_state is null then allele_id else 0 end as allele,
        least(sum(occurrences), case when count(occurrences) > 0 then total end)::bigint as occurrences,
        least(sum(frequency), 1) as frequency,
        sum(homozygotes)::bigint as homozygotes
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
    select target, source, count(sample) as named
    from (select distinct target, source from records)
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
        case when unit = 'alleles' then occurrences end as ac,
        case when unit = 'alleles' then total end as an,
        homozygotes, highest, highest_total
    from by_counts
    join names using (target, source)
    union all
    select
        case when occurrences > 0 then 0 else 2 end, target, source, population, unit, occurrences, total, unknown,
        case when occurrences > 0 or unknown = 0 then occurrences / nullif(total, 0) end,
        ac, an, homozygotes, null, null
    from by_samples
    union all
    select 3, target, source, null, null, nullif(named, 0), null, null, null, null, null, null, null, null
    from names
    where not {pooled}
)

select
    target, source, population, unit, seen as occurrences, total, unknown, frequency, ac, an,
    case when unit = 'alleles' then frequency when frequency is not null then ac / nullif(an, 0) end as allele_frequency,
    homozygotes,
    greatest(highest, frequency) as max_frequency,
    case when highest > frequency then highest_total else total end as max_total
from candidates
qualify row_number() over (partition by target, source, population order by precedence) = 1
