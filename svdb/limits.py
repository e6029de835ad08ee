"""Limits on input, set well above real use. docs/formats.md lists them."""

MAX_LINE_BYTES = 256 * 2**20
MAX_POSITION = 2**31 - 2  # the largest END that htslib holds in a VCF integer
MAX_K = 10_000
MAX_DIVERGENCE = 0.4  # unrelated sequences differ by about 0.5
MAX_ALTS = 1_000
MAX_TABLE_COLUMNS = 10_000
MAX_CALL_LENGTH = 10_000_000
MAX_DEPTH = 10_000
MAX_FRAGMENT = 10_000
