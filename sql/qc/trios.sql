-- The children whose parents both have genotypes too, and whether their genotypes can be inherited.
--
-- In:  the steps of evidence/genotypes.sql; main.people.
-- Out: `genotyped`, `parents`, and `inherited`: a row for each trio and each target that one of the three carries,
--      unless one of them is unknown there, was not looked at, or has more than two copies.
genotyped as materialized (
    select person, karyotype, scopes from people where population is null and has_genotypes
),

parents as materialized (
    select
        sheet.person as child,
        min(coalesce(fathers.person, sheet.father)) as father,
        min(coalesce(mothers.person, sheet.mother)) as mother
    from main.people as sheet
    left join main.people as fathers on fathers.sample = sheet.father
    left join main.people as mothers on mothers.sample = sheet.mother
    group by all
),

calls_of_people as materialized (
    from exceptions where population is null
),

blind_scopes as materialized (
    select target, list(scope) as blind_scopes from {blind} group by target
),

trio_members as materialized (
    select child, role, person, karyotype, scopes
    from (select child, unnest(['child', 'father', 'mother']) as role, unnest([child, father, mother]) as person from parents)
    join genotyped using (person)
    qualify count(*) over (partition by child) = 3
),

trio_calls as (
    select
        target, child, role,
        coalesce(alt_alleles, 0) as dosage,
        coalesce(copies, 2) as ploidy,
        coalesce(not unknown and is_whole, true) and not coalesce(list_has_all(blind_scopes, scopes), false) as is_known
    from (select distinct target, child from calls_of_people join trio_members using (person) where carrier)
    join trio_members using (child)
    left join calls_of_people using (target, person)
    left join unusual using (target, karyotype)
    left join blind_scopes using (target)
),

-- A parent must pass on an allele that all their copies have, and may pass on one that any has.
-- A child with one copy has it from the parent with more, or else from the mother.
inherited as (
    select
        target, child,
        from_father * (father[1] = father[2])::int + from_mother * (mother[1] = mother[2])::int > own[1]
        or from_father * (father[1] > 0)::int + from_mother * (mother[1] > 0)::int < own[1] as is_error
    from (
        select
            target, child,
            any_value([dosage, ploidy]) filter (role = 'child') as own,
            any_value([dosage, ploidy]) filter (role = 'father') as father,
            any_value([dosage, ploidy]) filter (role = 'mother') as mother,
            (father[2] > 0 and (own[2] = 2 or father[2] > mother[2]))::int as from_father,
            (mother[2] > 0 and (own[2] = 2 or father[2] <= mother[2]))::int as from_mother
        from trio_calls
        group by target, child
        having bool_and(is_known and ploidy <= 2)
    )
    where own[2] > 0 and from_father + from_mother = own[2]
)
