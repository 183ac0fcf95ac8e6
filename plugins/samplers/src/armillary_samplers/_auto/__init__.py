"""The default sampler: find out what kind of posterior this is, and spend accordingly."""
