-- The records that lie in some regions, or were named.
--
-- In:  {places}, the records with their spans, as in records/spans.py; the frames regions(chrom, start, stop) and
--      named(variant_id).
-- Out: variant_id.
with places as not materialized (
{places}
)

select variant_id
from places
semi join regions
    on places.chrom = regions.chrom
    and span_start - (span_stop = span_start)::int < regions.stop
    and span_stop + (span_stop = span_start)::int > regions.start
union
select variant_id
from places
semi join regions on far_chrom = regions.chrom and mate_start between regions.start and regions.stop
union
select variant_id from named
