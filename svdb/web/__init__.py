"""The pages of svdb serve. All that they know of a database comes from a `svdb.Snapshot`."""
