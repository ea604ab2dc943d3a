# snakemake --profile workflow/profiles/slurm      See docs/cluster.md.
executor: slurm
jobs: 200 # submissions at a time; an experiment's whole EM chain is one
retries: 2 # each with more memory and time
latency-wait: 60 # for a shared file system
slurm-pass-command-as-script: true # or one more shell would expand $ and ` in paths and --config
slurm-status-command: squeue # with sacct, a cancelled job can hang Snakemake

default-resources:
  # The one place to name your partition and account:
  # slurm_partition: compute
  # slurm_account: my_project
  mem_mb: 2000
  runtime: 60
