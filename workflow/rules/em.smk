# The EM chain. On a cluster, the group makes each experiment one submission.


rule initialize:
    """Choose the first model."""
    input:
        observations=observations_file,
    output:
        EXPERIMENT + "/model-00.nc",
    log:
        EXPERIMENT + "/logs/initialize.log",
    params:
        settings=method_settings,
    group:
        "em"
    resources:
        mem_mb=memory_for("initialize"),
        runtime=runtime_for("initialize"),
    conda:
        ENVIRONMENT
    shell:
        "python workflow/scripts/initialize.py --observations {input.observations:q}"
        " --settings {params.settings:q} --output {output:q} &> {log:q}"


rule assimilate:
    """The DA step."""
    input:
        observations=observations_file,
        model=previous_model,
    output:
        temp(EXPERIMENT + "/states-{iteration}.nc"),
    log:
        EXPERIMENT + "/logs/assimilate-{iteration}.log",
    group:
        "em"
    threads: threads_for
    resources:
        mem_mb=memory_for("assimilate"),
        runtime=runtime_for("assimilate"),
    conda:
        ENVIRONMENT
    shell:
        "python workflow/scripts/assimilate.py --observations {input.observations:q}"
        " --model {input.model:q} --output {output:q} --threads {threads} &> {log:q}"


rule learn:
    """The ML step."""
    input:
        states=EXPERIMENT + "/states-{iteration}.nc",
        model=previous_model,
    output:
        EXPERIMENT + "/model-{iteration}.nc",
    log:
        EXPERIMENT + "/logs/learn-{iteration}.log",
    group:
        "em"
    threads: threads_for
    resources:
        mem_mb=memory_for("learn"),
        runtime=runtime_for("learn"),
    conda:
        ENVIRONMENT
    shell:
        "python workflow/scripts/learn.py --states {input.states:q} --model {input.model:q}"
        " --output {output:q} --threads {threads} &> {log:q}"


rule reconstruct:
    """Smooth once more, with the last model, and keep the states."""
    input:
        observations=observations_file,
        model=EXPERIMENT + "/model-{iteration}.nc",
    output:
        EXPERIMENT + "/reconstruction-{iteration}.nc",
    log:
        EXPERIMENT + "/logs/reconstruct-{iteration}.log",
    group:
        "em"
    threads: threads_for
    resources:
        mem_mb=memory_for("assimilate"),
        runtime=runtime_for("assimilate"),
    conda:
        ENVIRONMENT
    shell:
        "python workflow/scripts/assimilate.py --observations {input.observations:q}"
        " --model {input.model:q} --output {output:q} --threads {threads} --last &> {log:q}"


rule refine:
    """Refine the last model, or select the terms of a refined one."""
    input:
        observations=observations_file,
        model=model_to_refine,
    output:
        EXPERIMENT + "/{stage}-{iteration}-{code}.nc",
    log:
        EXPERIMENT + "/logs/{stage}-{iteration}-{code}.log",
    group:
        "em"
    threads: threads_for
    resources:
        mem_mb=memory_for("refine"),
        runtime=runtime_for("refine"),
    conda:
        ENVIRONMENT
    shell:
        "python workflow/scripts/refine.py --observations {input.observations:q}"
        " --model {input.model:q} --output {output:q} --threads {threads} &> {log:q}"
