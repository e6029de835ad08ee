"""One clustering from end to end. It calls on clustering, curation and export in turn."""
