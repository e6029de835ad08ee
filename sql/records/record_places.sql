-- Where each record lies, as as_spans of records/spans.py has it.
--
-- In:  variants.
-- Out: their columns; span_start and span_stop, which for breakends that spell a deletion, a tandem duplication or an
--      inversion are those of that event; and far_chrom, which only a junction that spells none of these has.
select
    * exclude (is_spelled),
    coalesce(inversion_start, start) as span_start,
    case when is_spelled then mate_start else coalesce(inversion_stop, stop) end as span_stop,
    case when not is_spelled and inversion_start is null then mate_chrom end as far_chrom
from (
    select
        *,
        coalesce(
            mate_chrom = chrom and orientation in ('+-', '-+') and mate_start - start >= greatest(len(seq), 1), false
        ) as is_spelled
    from variants
)
