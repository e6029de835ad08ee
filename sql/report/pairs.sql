-- The pairs of spans by their measures, and by whether a rule of reciprocal overlap would miss them.
--
-- In:  pairs; $overlap, the rule's fraction.
-- Out: k_min, min_shift, missed, pairs.
select
    k_min,
    min_shift,
    (least(stop1, stop2) - start2) / greatest(stop1 - start1, stop2 - start2) < $overlap as missed,
    count(*) as pairs
from pairs
where k_min is not null and stop1 > start1 and stop2 > start2 and svtype != 'INS'
group by all
