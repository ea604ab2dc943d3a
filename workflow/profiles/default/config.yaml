# Used by every run: Snakemake finds it through the link `profiles` beside the Snakefile.
scheduler: greedy # the default one is slow on thousands of jobs
show-failed-logs: true

# A file's name carries its settings and code, so only a newer input calls for a rerun.
rerun-triggers: mtime

# Every file is written whole or not at all, so what an interrupted run left can be trusted.
keep-incomplete: true
ignore-incomplete: true
