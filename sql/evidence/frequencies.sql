-- How common each target is in each source, overall and by population. docs/evidence.md defines the terms.
--
-- In:  {matched}(target, variant_id, allele_id, callset, study, line, start, stop, copy_state): each target's records;
--      {places}(target, chrom, start); {callsets}(callset, cohort, scope): those that count;
--      {blind}(target, scope): the scopes that could not see a target; {persons} and {ploidies}, as in store/roster.py;
--      {samples}, {panel}, calls and counts. If {pooled}, everyone is one source, and the sources' own counts are left out.
-- Out: a row for each target, each source that has a record of it, and each population: null stands for everyone.
with sampled as materialized (
    select
        callset, study, sample, has_genotypes, counted, scope, family,
        coalesce(person, sample) as person,
        coalesce(karyotype, 0) as karyotype
    from {samples}
    join {callsets} using (callset)
    left join {persons} using (sample)
),

kinds as (
    select callset, count(distinct person) = 1 and not bool_or(counted) as single, bool_or(has_genotypes) as genotyped
    from sampled
    group by callset
),

-- One person is no cohort, so files of one person each are one source. In a table, each study is a source.
sources as materialized (
    select
        callset,
        scope,
        case
            when {pooled} then ''
            when cohort is not null then cohort
            when single and count(*) filter (single and cohort is null) over () > 1 then 'single-sample files'
            when genotyped then callset
        end as source
    from {callsets}
    left join kinds using (callset)
),

-- A record is not `covered` if it lies where its own call set is said not to have looked. It then counts for nothing.
all_records as materialized (
    select
        matched.*,
        coalesce(sources.source, study) as source,
        coalesce(counted, false) as counted,
        blind.scope is null as covered
    from {matched} as matched
    left join sources using (callset)
    left join (select distinct callset, study, counted from sampled where counted) using (callset, study)
    left join {blind} as blind on blind.target = matched.target and blind.scope = sources.scope
),

records as not materialized (
    from all_records where covered
),

reported as materialized (
    select target, source, bool_and(covered) as all_covered from all_records group by all
),

cohort as (
    select
        coalesce(sources.source, study) as source,
        person, family, karyotype,
        bool_and(counted) as counted,
        bool_or(has_genotypes) as has_genotypes,
        list_sort(list_distinct(list(sampled.scope))) as scopes
    from sampled
    join sources using (callset)
    group by all
),

populations as (
    select coalesce(person, sample) as person, min(population) as population
    from {panel}
    left join {persons} using (sample)
    group by all
),

-- A study that states its size has looked at more people than it names, so its names serve only for populations.
people as materialized (
    select * exclude (counted), null::varchar as population from cohort where not counted
    union all by name
    select * exclude (counted) from cohort join populations using (person)
),

-- Where the people of a karyotype have other than two copies of a target.
unusual as materialized (
    select target, karyotype, arg_max(ploidy, is_stretch) as copies
    from (
        select target, karyotype, ploidy, true as is_stretch
        from {places} as places
        join {ploidies} as ploidies
            on places.chrom = ploidies.chrom and ploidies.start <= places.start and places.start < ploidies.stop
        union all
        select target, karyotype, ploidy, false from {places}, (from {ploidies} where chrom is null)
    )
    group by all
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
        target, source,
        coalesce(person, sample) as person,
        bool_and(counted) as counted,
        max(row(coalesce(an = ploidy, false), coalesce(ac, 0), coalesce(an, 0))) as best
    from phases
    left join {persons} using (sample)
    group by all
),

-- The others who are listed are unknown only if none of the target's records calls them.
listed as (
    select
        target, source, person,
        count(*) as listings,
        count(*) filter (state = 'unknown') as no_calls,
        max(called) as an
    from records
    join (
        select variant_id, coalesce(person, sample) as person, state, called
        from calls
        left join {persons} using (sample)
        where state != 'carrier'
    ) using (variant_id)
    anti join carrying using (target, source, person)
    group by all
),

as_called as (
    select target, source, person, counted, true as carrier, false as unknown, best[1] as whole, best[2] as ac, best[3] as an
    from carrying
    union all
    select
        target, source, person, false, false, no_calls = sum(offered), true, 0,
        case when listings < sum(offered) then 2 else an end
    from listed
    join (select callset, person from sampled where has_genotypes) using (person)
    join (select target, source, callset, count(*) as offered from records group by all) using (target, source, callset)
    group by target, source, person, no_calls, listings, an
),

-- Callers write a male's X as diploid. Whoever has one copy counts for one allele, as in Call.with_ploidy.
exceptions as (
    select
        target, source, population, person, family, carrier, unknown,
        coalesce(copies, 2) as expected,
        whole or (expected = 1 and an > 0) as is_whole,
        case when expected = 1 then least(ac, 1) else ac end as alt_alleles,
        case when expected != 1 then an when unknown then 0 else least(an, 1) end as alleles
    from as_called
    join people using (source, person)
    left join unusual using (target, karyotype)
    where (population is not null or not counted) and expected > 0
),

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
        case when unit = 'alleles' then occurrences end as ac,
        case when unit = 'alleles' then total end as an,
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
