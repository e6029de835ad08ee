-- The table cluster_qc: Hardy-Weinberg's exact test (Wigginton et al. 2005), and Mendelian errors.
--
-- In:  the steps of evidence/genotypes.sql and of qc/trios.sql; clusters.
-- Out: a row for each cluster. The test is of the people who have two copies there, and no parent in the database.
with
{steps},

{trios},

founders as materialized (
    from genotyped
    where person not in (
        select child from parents
        where father in (select person from genotyped) or mother in (select person from genotyped)
    )
),

looked_at as (
    select target, sum(size) as size
    from {places}
    cross join (select scopes, karyotype, count(*) as size from founders group by all)
    left join blind_scopes using (target)
    left join unusual using (target, karyotype)
    where coalesce(copies, 2) = 2 and not coalesce(list_has_all(blind_scopes, scopes), false)
    group by target
),

called as (
    select
        target,
        count(*) filter (unknown or not is_whole or alleles != 2) as left_out,
        count(*) filter (is_whole and alleles = 2 and alt_alleles = 1) as het,
        count(*) filter (is_whole and alleles = 2 and alt_alleles = 2) as hom_alt
    from calls_of_people
    semi join founders using (person)
    where expected = 2
    group by target
),

genotypes as materialized (
    select
        target,
        (size - coalesce(left_out + het + hom_alt, 0))::bigint as hom_ref,
        coalesce(het, 0) as het,
        coalesce(hom_alt, 0) as hom_alt
    from looked_at
    left join called using (target)
),

-- Every number of heterozygotes that the same alleles allow, with the logarithm of its weight.
outcomes as (
    select
        *,
        hets * ln(2) - lgamma(hets + 1) - lgamma(hom_ref + (het - hets) // 2 + 1) - lgamma(hom_alt + (het - hets) // 2 + 1)
            as weight
    from (
        select *, unnest(range(het % 2, het + 2 * least(hom_ref, hom_alt) + 1, 2)) as hets
        from (select distinct hom_ref, het, hom_alt from genotypes where hom_ref + het + hom_alt > 0)
    )
),

tests as (
    select hom_ref, het, hom_alt, sum(exp(weight - most)) filter (weight <= seen + 1e-9) / sum(exp(weight - most)) as hwe_p
    from (
        select *, max(weight) over same as most, max(weight) filter (hets = het) over same as seen
        from outcomes
        window same as (partition by hom_ref, het, hom_alt)
    )
    group by all
)

select cluster_id, accession, hom_ref, het, hom_alt, hwe_p, coalesce(trios, 0) as trios, mendel_errors
from clusters
left join genotypes on genotypes.target = cluster_id
left join tests using (hom_ref, het, hom_alt)
left join (
    select target as cluster_id, count(*) as trios, count(*) filter (is_error) as mendel_errors from inherited group by all
) using (cluster_id)
