-- Regions in users' SQL, by the rules of reference/contigs.py and reference/regions.py.
-- They hold no subquery, so a region is worked out once, and no name inside them can hide a user's column.
--
-- In:  members, clusters; {places}, from records/spans.py; {names}, a text with a line for each spelling: it, a tab, and
--      its contig.
-- Out: contig(name), in_region(chrom, start, stop, region), and the tables variants_in(region) and clusters_in(region).
create macro svdb.spelled(key) as nullif(split_part(split_part({names}, chr(10) || key || chr(9), 2), chr(10), 1), '');

create macro svdb.find_contig(given) as coalesce(
    svdb.spelled('=' || given),
    svdb.spelled(regexp_replace(lower(given), '^chr|^(nc_0000[0-9]+)\.[0-9]+$', '\1'))
);

create macro contig(given) as coalesce(svdb.find_contig(given), error(given || ' is no known contig'));

create macro svdb.position_of(digits, unit) as floor(
    nullif(translate(digits, ',_', ''), '')::decimal(28, 9)
    * case lower(unit[1]) when 'k' then 1000 when 'm' then 1000000 else 1 end
)::bigint;

create macro svdb.region_part(given, number) as regexp_extract(
    given,
    '^(\S+):([0-9]+(?:[,_][0-9]{3})*(?:\.[0-9]+)?)([kKmM][bB]?)?'
        || '(?:(?:-|\x{2013}|\.\.)([0-9]+(?:[,_][0-9]{3})*(?:\.[0-9]+)?)([kKmM][bB]?)?)?$',
    number
);

create macro svdb.region_start(given) as svdb.position_of(svdb.region_part(given, 2), svdb.region_part(given, 3)) - 1;

create macro svdb.region_stop(given) as
    coalesce(svdb.position_of(svdb.region_part(given, 4), svdb.region_part(given, 5)), svdb.region_start(given) + 1);

create macro svdb.lacks_a_unit(given) as
    regexp_matches(given, '[0-9]\.[0-9]+(?:$|(?:-|\x{2013}|\.\.)[^:]*$)')
    or (svdb.region_part(given, 3) = '' and svdb.region_part(given, 5) != ''
        and svdb.position_of(svdb.region_part(given, 2), 'k')
            between 1 and svdb.position_of(svdb.region_part(given, 4), 'k') - 1);

-- An insertion or a breakend counts on a region's edge too.
create macro in_region(on_contig, low, high, given) as case
    when svdb.find_contig(given) is not null then on_contig = contig(given)
    when svdb.region_part(given, 1) = '' then error(given || ' is no known contig, and not one region such as 1:1,001-2,000')
    when svdb.lacks_a_unit(given) then error(given || ' has a number whose unit is unclear')
    when svdb.region_stop(given) <= svdb.region_start(given) then error(given || ' ends before it starts')
    else on_contig = contig(svdb.region_part(given, 1))
        and low - (high = low)::int < svdb.region_stop(given)
        and high + (high = low)::int > svdb.region_start(given)
end;

create macro variants_in(given) as table
    select * exclude (span_svtype, span_start, span_stop, far_chrom)
    from (
{places}
    )
    where in_region(chrom, span_start, span_stop, given) or in_region(far_chrom, mate_start, mate_start, given);

create macro clusters_in(given) as table
    from clusters where cluster_id in (select cluster_id from members join variants_in(given) using (variant_id));
