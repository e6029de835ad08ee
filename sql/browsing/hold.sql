-- Copy into memory what a page reads, so that it opens no file. This changes one connection only.
--
-- In:  members, clusters, carriers; {places}, from records/spans.py.
-- Out: the same three as tables; and held_records, the records with their spans and without their long texts.
create table held_records as
select
    variant_id, callset, study, id, line, filter,
    chrom, start, stop, svtype, length, leftmost_start, rightmost_start, copy_state,
    mate_chrom, mate_start, orientation, is_mate, inversion_start,
    span_svtype, span_start, span_stop, far_chrom
from ({places});

create table held_members as from members;
drop view members;
alter table held_members rename to members;

create table held_clusters as from clusters;
drop view clusters;
alter table held_clusters rename to clusters;

create table held_carriers as from carriers;
drop view carriers;
alter table held_carriers rename to carriers;
