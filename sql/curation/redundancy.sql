-- How many of a study's records another study, or the study itself, has too; and how many of those a rule of
-- reciprocal overlap would miss. After READDI, section 3.2.
--
-- In:  members, and the variants with their spans; a condition on `study`, for those that are wanted.
-- Out: a row for each study and `other`. If that is null, it stands for all studies. Two studies that share nothing
--      have no row. Overlap cannot judge an insertion or a breakend, so those are neither `spans` nor missed.
with records as materialized (
    select
        cluster_id, study,
        span_start as start,
        span_stop as stop,
        span_stop > span_start and span_svtype not in ('INS', 'BND') as is_span,
        count(*) as records
    from members
    join ({places}) using (variant_id)
    where not is_mate and not is_second_junction
    group by all
),

-- Each distinct span of a cluster, with the others that have it: a study, and null for all studies together.
offered as materialized (
    select cluster_id, start, stop, is_span, study as other, records from records where {studies}
    union all
    select cluster_id, start, stop, is_span, null, sum(records)::bigint from records group by all
),

partners as (
    select
        own.study, other, own.records, own.is_span,
        bool_or(own.is_span and offered.is_span) as has_span,
        max(
            (least(own.stop, offered.stop) - greatest(own.start, offered.start))
            / greatest(own.stop - own.start, offered.stop - offered.start)
        ) filter (own.is_span and offered.is_span) as overlap
    from (from records where {studies}) as own
    join offered using (cluster_id)
    -- A record is not its own duplicate.
    where offered.records > 1 or other != own.study
        or (own.start, own.stop, own.is_span) != (offered.start, offered.stop, offered.is_span)
    group by cluster_id, own.start, own.stop, own.study, other, own.records, own.is_span
),

duplicated as (
    select
        study, other,
        sum(records) as duplicates,
        sum(records) filter (has_span) as spans,
        sum(records) filter (overlap < 0.5) as missed_by_50,
        sum(records) filter (overlap < 0.7) as missed_by_70
    from partners
    group by all
),

sizes as materialized (
    select study, sum(records)::bigint as records from records where {studies} group by study
),

wanted as (
    select study, other from duplicated
    union
    select study, unnest([study, null]) from sizes
)

select
    wanted.study, wanted.other, records,
    coalesce(duplicates, 0)::bigint as duplicates,
    coalesce(spans, 0)::bigint as spans,
    coalesce(missed_by_50, 0)::bigint as missed_by_50,
    coalesce(missed_by_70, 0)::bigint as missed_by_70
from wanted
join sizes using (study)
left join duplicated on duplicated.study = wanted.study and duplicated.other is not distinct from wanted.other
