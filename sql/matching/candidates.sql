-- Candidate pairs: each allele with the later alleles that lie in its window.
--
-- In:  earlier and later, the alleles that may be the first and the second of a pair:
--      (allele, label, kind, start, length, slack, reach, shortest, longest, level), numbered in the
--      order of start. Two with one label are no pair. A partner starts by reach + its slack,
--      and has a length within its slack of shortest..longest.
--      A cell of 2^level bases is at least as wide as that range of lengths.
--      `length` is negative where the far side is on the reverse strand. $slack, the largest slack.
-- Out: first, second: allele numbers, first < second.
--
-- This is an equality join on cells of (start, length). A join on overlap would be quadratic beside one
-- huge call, and a fixed window would be wrong, because shifts have no bound. Each allele lies in one
-- cell of a level, so no pair comes out twice.
with levels as (
    select level, min(shortest) - $slack as shortest, max(longest) + $slack as longest
    from earlier
    group by level
),

points as (
    select
        allele, label, kind, start, length, slack, levels.level,
        start >> levels.level as start_cell,
        length >> levels.level as length_cell
    from later, levels
    where length between levels.shortest and levels.longest
),

bands as (
    select *, (shortest - $slack) >> level as length_cell
    from earlier
    union all
    select *, (longest + $slack) >> level
    from earlier
    where (longest + $slack) >> level > (shortest - $slack) >> level
),

windows as (
    select *, start >> level as start_cell
    from bands
    union all
    select *, unnest(range((start >> level) + 1, ((reach + $slack) >> level) + 1))
    from bands
    where (reach + $slack) >> level > start >> level
)

select windows.allele as first, points.allele as second
from windows
join points using (kind, level, start_cell, length_cell)
where windows.allele < points.allele
    and windows.label != points.label
    and points.start - points.slack <= windows.reach
    and points.length + points.slack >= windows.shortest
    and points.length - points.slack <= windows.longest
