# Snakemake reads this by itself. Jobs are handed to warm worker processes, so a thread each is enough.
force-use-threads: true
scheduler: greedy
rerun-incomplete: true
# Sojourn holds a lock of the operating system's, which a killed run cannot leave behind.
nolock: true
# Before Snakemake starts, Sojourn removes each output whose part of the spec, code or data has changed.
rerun-triggers: mtime
drop-metadata: true
