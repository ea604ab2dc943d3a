# The quartic row of the table `beyond`.


rule fit_quartic:
    """Fit an experiment's observations as a field, with terms up to u⁴."""
    input:
        observations=observations_file,
    output:
        "results/experiments/{experiment}/quartic-{code}.nc",
    log:
        "results/experiments/{experiment}/logs/quartic-{code}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs("quartic"),
    shell:
        'python -m emdyn.study.launch "$EMDYN_SCRIPTS"/fit_quartic.py'
        " --observations {input.observations:q} --output {output:q} &> {log:q}"


rule evaluate_quartic:
    """Score those models."""
    input:
        model="results/experiments/{experiment}/quartic{suffix}.nc",
        reference=lambda wildcards: experiment(wildcards).reference.path,
    output:
        "results/experiments/{experiment}/scores-quartic{suffix}-{code}.nc",
    log:
        "results/experiments/{experiment}/logs/scores-quartic{suffix}-{code}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs("evaluate"),
    shell:
        'python -m emdyn.study.launch "$EMDYN_SCRIPTS"/evaluate_quartic.py --model {input.model:q}'
        " --reference {input.reference:q} --output {output:q} &> {log:q}"
