# Comparisons with other tools. They install those tools, so they are built only on request.


rule peer:
    """Install another tool in an environment of its own."""
    input:
        os.path.relpath(WORKFLOW_ROOT / "envs/{peer}.txt"),
    output:
        "results/peers/{peer}/installed",
    log:
        "results/logs/peers/{peer}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        folder=subpath(output[0], parent=True),
    shell:
        "(python -m venv --clear {params.folder:q}"
        " && {params.folder:q}/bin/python -m pip install --no-deps --requirement {input:q}"
        " && touch {output:q}) &> {log:q}"


rule speed:
    """Time emdyn and its peers on one thread. It takes all cores, to be left alone."""
    input:
        dapper="results/peers/dapper/installed",
        code=products.benchmark_code("speed"),
    output:
        multiext("results/tables/speed", ".csv", ".md", ".tex"),
    log:
        "results/logs/tables/speed.log",
    conda:
        ENVIRONMENT
    threads: CORES
    shell:
        'python "$EMDYN_SCRIPTS"/speed.py --dapper {input.dapper:q} --output {output:q} &> {log:q}'


rule sindy:
    """Fit PySINDy to the nominal observations, and score it like emdyn."""
    input:
        **INGREDIENTS["figure"]["beyond"],
        pysindy="results/peers/pysindy/installed",
        observations=[entry.experiment.observations.path for entry in STUDIES["nominal"]],
        references=[entry.experiment.reference.path for entry in STUDIES["nominal"]],
        code=products.benchmark_code("sindy"),
    output:
        multiext("results/tables/sindy", ".csv", ".md", ".tex"),
    log:
        "results/logs/tables/sindy.log",
    conda:
        ENVIRONMENT
    shell:
        'python "$EMDYN_SCRIPTS"/sindy.py --pysindy {input.pysindy:q} --recipe {input.recipe:q}'
        " --observations {input.observations:q} --references {input.references:q}"
        " --output {output:q} &> {log:q}"
