-- The variants table, with the source's other fields as a map.
--
-- In:  {rows}, the stored variants.
-- Out: their columns, and fields: a VCF's INFO (a flag has the value 'true'), or a table's columns by name.
create view variants as
with stored as (
    select
        *,
        case
            when cells is null then []
            else list_transform(
                list_zip(string_split("columns", chr(9)), string_split(cells, chr(9)), true),
                lambda cell: {{
                    'key': cell[1],
                    'value': nullif(replace(regexp_replace(trim(cell[2]), '^"(.*)"$', '\1'), '""', '"'), '')
                }}
            )
        end || list_transform(
            list_filter(string_split(coalesce(info, ''), ';'), lambda item: item != ''),
            lambda item: {{
                'key': split_part(item, '=', 1),
                'value': case
                    when not contains(item, '=') then 'true'
                    when regexp_full_match(item, '([^%]|%(25|3A|3B|3D|2C|09|0D|0A|20))*')
                        then nullif(url_decode(item[strpos(item, '=') + 1:]), '.')
                    else item[strpos(item, '=') + 1:]
                end
            }}
        ) as entries,
        list_transform(entries, lambda entry: entry.key) as keys
    from {rows}
)

select
    * exclude (alt_number, pos_chrom, "columns", cells, samples, entries, keys, copy_state, all_reference,
            copy_change, inversion_start, inversion_stop, is_second_junction)
        replace (coalesce(is_mate, false) as is_mate),
    map_from_entries(list_filter(entries, lambda entry, i: list_position(keys, entry.key) = i)) as fields,
    copy_state,
    coalesce(all_reference, false) as all_reference,
    copy_change,
    inversion_start,
    inversion_stop,
    coalesce(is_second_junction, false) as is_second_junction
from stored
