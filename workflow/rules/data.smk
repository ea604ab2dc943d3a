# Truth runs and observations.


rule truth:
    """Run the reference model."""
    output:
        "results/truth/{truth}.nc",
    log:
        "results/logs/truth/{truth}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs("truth"),
    params:
        settings=settings_of("truth"),
    shell:
        'python -m emdyn.study.launch "$EMDYN_SCRIPTS"/truth.py --settings {params.settings:q}'
        " --output {output:q} &> {log:q}"


rule observe:
    """Observe a truth run."""
    input:
        truth=lambda wildcards: experiment(wildcards).truth.path,
    output:
        "results/observations/{twin}.nc",
    log:
        "results/logs/observations/{twin}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs("truth"),
    params:
        settings=settings_of("observations"),
    shell:
        'python -m emdyn.study.launch "$EMDYN_SCRIPTS"/observe.py --truth {input.truth:q}'
        " --settings {params.settings:q} --output {output:q} &> {log:q}"


rule read:
    """Read the user's files, whose contents are in the output's name.

    They are not inputs: Snakemake would read wildcards in their names, and pass them to a shell.
    """
    output:
        "results/observations/own/{own}.nc",
    log:
        "results/logs/observations/own/{own}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs("read"),
    params:
        settings=settings_of("observations"),
    shell:
        'python -m emdyn.study.launch "$EMDYN_SCRIPTS"/read.py --settings {params.settings:q}'
        " --output {output:q} &> {log:q}"
