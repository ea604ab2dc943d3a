# The benchmark of equation discovery. It installs dysts and PySINDy, so it is built only on request.


rule discovery_records:
    """Record the polynomial flows of dysts, with noise and gaps."""
    input:
        ancient("results/peers/dysts/installed"),
    output:
        discovery.RECORDS,
    log:
        "results/logs/discovery/{case}/records-{code}.log",
    conda:
        ENVIRONMENT
    params:
        seed=config["seed"],
    shell:
        'python "$EMDYN_SCRIPTS"/discovery/record.py --dysts {input:q} --case {wildcards.case:q}'
        " --seed {params.seed} --output {output:q} &> {log:q}"


rule discovery_pysindy:
    """Fit PySINDy to the records, with the settings that suit each truth best."""
    input:
        pysindy=ancient("results/peers/pysindy/installed"),
        records=recorded_flows,
    output:
        discovery.THEIRS,
    log:
        "results/logs/discovery/{case}/pysindy-{code}.log",
    conda:
        ENVIRONMENT
    shell:
        'python "$EMDYN_SCRIPTS"/discovery/compare.py --pysindy {input.pysindy:q}'
        " --case {wildcards.case:q} --records {input.records:q} --output {output:q} &> {log:q}"


rule discovery_emdyn:
    """Fit emdyn to the trials of a case, on one thread."""
    input:
        recorded_flows,
    output:
        discovery.OURS,
    log:
        "results/logs/discovery/{case}/emdyn-{code}.log",
    conda:
        ENVIRONMENT
    params:
        seed=config["seed"],
    shell:
        'python "$EMDYN_SCRIPTS"/discovery/fit.py --case {wildcards.case:q} --seed {params.seed}'
        " --records={input:q} --output {output:q} &> {log:q}"


rule discovery_table:
    """Score the fits, beside their reach."""
    input:
        unpack(lambda _: discovery.ingredients("table", config["seed"])),
    output:
        multiext("results/tables/discovery", ".csv", ".md", ".tex"),
    log:
        "results/logs/tables/discovery.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        'python "$EMDYN_SCRIPTS"/discovery/show.py --recipe {input.recipe:q} --output {output:q}'
        " &> {log:q}"


use rule discovery_table as discovery_figure with:
    input:
        unpack(lambda _: discovery.ingredients("figure", config["seed"])),
    output:
        multiext("figures/discovery", ".pdf", ".png"),
    log:
        "results/logs/figures/discovery.log",
