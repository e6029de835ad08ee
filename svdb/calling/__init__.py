"""From reads to calls. No database command imports this. docs/calling.md describes the methods."""
