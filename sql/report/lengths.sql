-- How many variants of each type are in each class of length.
--
-- In:  report_variants; $edges, the least length of each class but the first.
-- Out: svtype, bin (from 0, and null for no length), count.
select
    svtype,
    case when length is not null then len(list_filter($edges, lambda edge: edge <= length)) end as bin,
    count(*) as count
from report_variants
group by all
