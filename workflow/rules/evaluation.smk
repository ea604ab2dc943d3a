# Scores against the reference model.


rule reference:
    """Forecasts and spectra of a reference model, once for all its experiments."""
    output:
        "results/reference/{reference}.nc",
    log:
        "results/logs/reference/{reference}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs("reference"),
    params:
        settings=settings_of("reference"),
    shell:
        'python -m emdyn.study.launch "$EMDYN_SCRIPTS"/reference.py --settings {params.settings:q}'
        " --output {output:q} &> {log:q}"


rule evaluate:
    """Score the models of one stage."""
    input:
        model="results/experiments/{experiment}/{kind}-{iteration}{suffix}.nc",
        history=model_history,
        reconstruction="results/experiments/{experiment}/reconstruction-{iteration}.nc",
        truth=lambda wildcards: experiment(wildcards).truth.path,
        reference=lambda wildcards: experiment(wildcards).reference.path,
    output:
        "results/experiments/{experiment}/scores-{kind}-{iteration}{suffix}-{code}.nc",
    log:
        "results/experiments/{experiment}/logs/scores-{kind}-{iteration}{suffix}-{code}.log",
    group:
        CHAIN
    conda:
        ENVIRONMENT
    threads: threads_for
    resources:
        **needs("evaluate"),
    shell:
        'python -m emdyn.study.launch "$EMDYN_SCRIPTS"/evaluate.py --model {input.model:q}'
        " --history {input.history:q} --reconstruction {input.reconstruction:q}"
        " --truth {input.truth:q} --reference {input.reference:q} --output {output:q}"
        " --threads {threads} &> {log:q}"
