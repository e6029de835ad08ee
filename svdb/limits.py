"""Limits on input, set well above real use. docs/formats.md lists them."""

MAX_LINE_BYTES = 256 * 2**20
MAX_POSITION = 2**31 - 2  # the largest END that htslib holds in a VCF integer
MAX_K = 10_000
MAX_DIVERGENCE = 0.4  # unrelated sequences differ by about 0.5
MAX_ALTS = 1_000
MAX_PLOIDY = 60
MAX_TABLE_COLUMNS = 10_000
MAX_CALL_LENGTH = 10_000_000
MAX_DEPTH = 10_000
MAX_FRAGMENT = 10_000

# Side files
MAX_SIDE_LINE_BYTES = 2**20
MAX_SHEET_BYTES = 32 * 2**20  # sample sheets, renames, panels, decisions and aliases
MAX_SHEET_LINES = 1_000_000
MAX_SHEET_COLUMNS = 500  # of a sample sheet
MAX_PLOIDY_LINES = 1_000
MAX_JOB_BYTES = 4 * 2**20
MAX_REGIONS_BYTES = 256 * 2**20
MAX_CHAIN_BYTES = 2 * 2**30
MAX_GENES_BYTES = 8 * 2**30
