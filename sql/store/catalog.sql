-- The small tables of catalog.duckdb, in format version 3. The large ones are views over Parquet files.
--
-- In:  {further}, the further columns of the sample sheet.
-- Out: callsets, samples, people, runs and decisions, which users query; and the schema svdb, which is svdb's own.
create table callsets (
    name varchar not null,
    path varchar not null,
    format varchar not null,
    k integer not null,
    checksum varchar not null,
    ingested_at timestamp not null,
    records bigint not null,
    skipped bigint not null,
    rejected bigint not null,
    samples varchar[] not null,
    header varchar not null,
    min_length bigint not null,
    max_length bigint,
    selection varchar,
    cohort varchar
);

create table samples (
    callset varchar not null,
    study varchar not null,
    sample varchar not null,
    has_genotypes boolean not null,
    counted boolean not null
);

create table people (
    sample varchar not null,
    person varchar not null,
    family varchar,
    father varchar,
    mother varchar,
    sex varchar,
    affected boolean,
    population varchar{further}
);

create table runs (
    run_id integer not null,
    time timestamp not null,
    command varchar not null,
    parameters json not null,
    version varchar not null,
    counts json not null
);

create table decisions (
    line integer not null,
    action varchar not null,
    "first" varchar not null,
    "second" varchar,
    reason varchar,
    applies boolean not null,
    remark varchar,
    cluster_ids bigint[] not null,
    variant_ids bigint[] not null,  -- the records that it names or, if it excludes, all that it leaves out
    author varchar,
    "date" varchar
);

create schema svdb;

create table svdb.meta (
    format_version integer not null,
    reference varchar,
    reference_stamp varchar,
    next_variant_id bigint not null,
    next_accession bigint not null,
    clustered varchar[] not null,
    links_basis varchar,
    outline_basis varchar,  -- the settings with which the stored clusters can be updated, if they can
    appended_from bigint,  -- the first allele_id that an update gave; null if there was none since the last full run
    job varchar,
    "commit" bigint not null,
    superseded varchar not null,
    noted_since integer not null,
    ploidy_rules varchar not null,
    erased varchar,  -- salted digests of the names that were erased
    departed varchar not null,  -- the samples that call sets once had
    scopes bigint[] not null,  -- of each call set in `clustered`
    tables_version integer not null  -- the format of the Parquet files, which a repair may leave behind the catalog's
);

create table svdb.callsets (
    name varchar not null,
    reading varchar,
    people varchar,
    digest varchar,
    covers varchar
);

-- These two follow from people, ploidy_rules and the call sets. store/roster.py describes them.
create table svdb.persons (
    sample varchar not null,
    person varchar not null,
    family bigint,
    karyotype bigint not null
);

create table svdb.ploidies (
    karyotype bigint not null,
    chrom varchar,
    start bigint,
    stop bigint,
    ploidy bigint not null
);

create table svdb.contigs (
    name varchar not null,
    length bigint,
    checksum varchar,
    aliases varchar[]
);

create table svdb.files (
    name varchar not null,
    content varchar not null,
    callset varchar,
    rows bigint not null,
    contigs varchar[] not null,
    contig_rows bigint[] not null,
    filled varchar[] not null,
    checksum varchar not null,
    -- Small call sets may share a file. Each then has a row here, with the variant_ids that are its own.
    first_id bigint,
    last_id bigint
);
