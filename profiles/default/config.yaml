# Snakemake reads this by itself. The work is done in worker processes, so a thread each is enough.
force-use-threads: true
scheduler: greedy
rerun-incomplete: true
# Sojourn holds a lock of the operating system's, which a killed run cannot leave behind.
nolock: true
# Before Snakemake starts, Sojourn removes each output whose part of the spec, code or data has changed.
rerun-triggers: mtime
drop-metadata: true
# The scheduler chooses among this many of the jobs that are ready, or its work would grow with their square.
scheduler-subsample: 100
