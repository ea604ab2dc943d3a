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
        "python -m emdyn.launch workflow/scripts/truth.py --settings {params.settings:q}"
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
        "python -m emdyn.launch workflow/scripts/observe.py --truth {input.truth:q}"
        " --settings {params.settings:q} --output {output:q} &> {log:q}"


rule read:
    """Read the user's files. Their contents, not their dates, are in the output's name."""
    input:
        files=lambda wildcards: [ancient(file) for file in experiment(wildcards).files],
    output:
        "results/observations/own/{own}.nc",
    log:
        "results/logs/observations/own/{own}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs("truth"),
    params:
        settings=settings_of("observations"),
    shell:
        "python -m emdyn.launch workflow/scripts/read.py --settings {params.settings:q}"
        " --output {output:q} &> {log:q}"
