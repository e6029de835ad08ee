"""The commands' work, from a workspace to a result."""
