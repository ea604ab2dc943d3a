# Scores against the reference model.


rule reference:
    """Forecasts and spectra of a reference model, once for all its experiments."""
    output:
        "results/reference/{reference}.nc",
    log:
        "results/logs/reference/{reference}.log",
    params:
        settings=settings_of("reference"),
    resources:
        mem_mb=memory_for("reference"),
        runtime=runtime_for("reference"),
    conda:
        ENVIRONMENT
    shell:
        "python workflow/scripts/reference.py --settings {params.settings:q} --output {output:q}"
        " &> {log:q}"


rule evaluate:
    """Score the models of one stage."""
    input:
        model=EXPERIMENT + "/{kind}-{iteration}{suffix}.nc",
        history=model_history,
        reconstruction=EXPERIMENT + "/reconstruction-{iteration}.nc",
        truth=lambda wildcards: experiment(wildcards).truth.path,
        reference=lambda wildcards: experiment(wildcards).reference.path,
    output:
        EXPERIMENT + "/scores-{kind}-{iteration}{suffix}-{code}.nc",
    log:
        EXPERIMENT + "/logs/scores-{kind}-{iteration}{suffix}-{code}.log",
    group:
        "em"
    threads: threads_for
    resources:
        mem_mb=memory_for("evaluate"),
        runtime=runtime_for("evaluate"),
    conda:
        ENVIRONMENT
    shell:
        "python workflow/scripts/evaluate.py --model {input.model:q} --history {input.history:q}"
        " --reconstruction {input.reconstruction:q} --truth {input.truth:q}"
        " --reference {input.reference:q} --output {output:q} --threads {threads} &> {log:q}"
