-- Each person's genotype at each target. These are the first steps of every query that counts people.
--
-- In:  {matched}(target, variant_id, allele_id, callset, study, line, start, stop, copy_state): each target's records;
--      {places}(target, chrom, start); {callsets}(callset, cohort, scope): those that count;
--      {blind}(target, scope): the scopes that could not see a target; {persons} and {ploidies}, as in store/roster.py;
--      {samples}, {panel} and calls. If {pooled}, everyone is one source.
--      A person has one population for each {breakdown} of the panel's rows.
-- Out: `people`; and `exceptions`, which has whoever is not plainly reference at a target.
sampled as materialized (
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
    group by coalesce(person, sample), {breakdown}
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
)
