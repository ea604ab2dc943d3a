# The EM chain. On a cluster, the group makes each experiment one submission.


rule initialize:
    """Choose the first model."""
    input:
        observations=observations_file,
    output:
        "results/experiments/{experiment}/model-00.nc",
    log:
        "results/experiments/{experiment}/logs/initialize.log",
    group:
        CHAIN
    conda:
        ENVIRONMENT
    resources:
        **needs("initialize"),
    params:
        settings=method_settings,
    shell:
        'python -m emdyn.study.launch "$EMDYN_SCRIPTS"/initialize.py'
        " --observations {input.observations:q} --settings {params.settings:q} --output {output:q}"
        " &> {log:q}"


rule assimilate:
    """The DA step."""
    input:
        observations=observations_file,
        model=previous_model,
    output:
        temp("results/experiments/{experiment}/states-{iteration}.nc"),
    log:
        "results/experiments/{experiment}/logs/assimilate-{iteration}.log",
    group:
        CHAIN
    conda:
        ENVIRONMENT
    threads: threads_for
    resources:
        **needs("assimilate"),
    shell:
        'python -m emdyn.study.launch "$EMDYN_SCRIPTS"/assimilate.py'
        " --observations {input.observations:q} --model {input.model:q} --output {output:q}"
        " --threads {threads} &> {log:q}"


rule learn:
    """The ML step."""
    input:
        states="results/experiments/{experiment}/states-{iteration}.nc",
        model=previous_model,
    output:
        "results/experiments/{experiment}/model-{iteration}.nc",
    log:
        "results/experiments/{experiment}/logs/learn-{iteration}.log",
    group:
        CHAIN
    conda:
        ENVIRONMENT
    threads: threads_for
    resources:
        **needs("learn"),
    shell:
        'python -m emdyn.study.launch "$EMDYN_SCRIPTS"/learn.py --states {input.states:q}'
        " --model {input.model:q} --output {output:q} --threads {threads} &> {log:q}"


rule reconstruct:
    """Smooth once more, with the last model, and keep the states."""
    input:
        observations=observations_file,
        model="results/experiments/{experiment}/model-{iteration}.nc",
    output:
        "results/experiments/{experiment}/reconstruction-{iteration}.nc",
    log:
        "results/experiments/{experiment}/logs/reconstruct-{iteration}.log",
    group:
        CHAIN
    conda:
        ENVIRONMENT
    threads: threads_for
    resources:
        **needs("assimilate"),
    shell:
        'python -m emdyn.study.launch "$EMDYN_SCRIPTS"/assimilate.py'
        " --observations {input.observations:q} --model {input.model:q} --output {output:q}"
        " --threads {threads} --last &> {log:q}"


rule refine:
    """Refine the last model, or select the terms of a refined one."""
    input:
        observations=observations_file,
        model=model_to_refine,
    output:
        "results/experiments/{experiment}/{stage}-{iteration}-{code}.nc",
    log:
        "results/experiments/{experiment}/logs/{stage}-{iteration}-{code}.log",
    group:
        CHAIN
    conda:
        ENVIRONMENT
    threads: threads_for
    resources:
        **needs("refine"),
    shell:
        'python -m emdyn.study.launch "$EMDYN_SCRIPTS"/refine.py --observations {input.observations:q}'
        " --model {input.model:q} --output {output:q} --threads {threads} &> {log:q}"
