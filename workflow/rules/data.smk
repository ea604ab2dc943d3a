# Truth runs and observations.


rule truth:
    """Run the reference model."""
    output:
        "results/truth/{truth}.nc",
    log:
        "results/logs/truth/{truth}.log",
    params:
        settings=settings_of("truth"),
    resources:
        mem_mb=memory_for("truth"),
        runtime=runtime_for("truth"),
    conda:
        ENVIRONMENT
    shell:
        "python workflow/scripts/truth.py --settings {params.settings:q} --output {output:q}"
        " &> {log:q}"


rule observe:
    """Observe a truth run."""
    input:
        truth=lambda wildcards: experiment(wildcards).truth.path,
    output:
        "results/observations/{twin}.nc",
    log:
        "results/logs/observations/{twin}.log",
    params:
        settings=settings_of("observations"),
    resources:
        mem_mb=memory_for("truth"),
        runtime=runtime_for("truth"),
    conda:
        ENVIRONMENT
    shell:
        "python workflow/scripts/observe.py --truth {input.truth:q}"
        " --settings {params.settings:q} --output {output:q} &> {log:q}"


rule read:
    """Read the user's files. Their contents, not their dates, are in the output's name."""
    input:
        files=lambda wildcards: [ancient(file) for file in experiment(wildcards).files],
    output:
        "results/observations/own/{own}.nc",
    log:
        "results/logs/observations/own/{own}.log",
    params:
        settings=settings_of("observations"),
    resources:
        mem_mb=memory_for("truth"),
        runtime=runtime_for("truth"),
    conda:
        ENVIRONMENT
    shell:
        "python workflow/scripts/read.py --settings {params.settings:q} --output {output:q}"
        " &> {log:q}"
