# The benchmark of fields. It downloads data and installs PySINDy, so it is built only on request.

from emdyn.study.fields.cases import RUNS as FIELD_RUNS


rule fields_emdyn:
    """Fit emdyn to the draws of a case, on one thread."""
    input:
        code=products.benchmark_code("fit_fields"),
    output:
        "results/fields/{seed}/{case}/emdyn.json",
    log:
        "results/logs/fields/{seed}/{case}/emdyn.log",
    conda:
        ENVIRONMENT
    shell:
        'python "$EMDYN_SCRIPTS"/fit_fields.py --case {wildcards.case:q} --seed {wildcards.seed:q}'
        " --output {output:q} &> {log:q}"


rule fields_pysindy:
    """Fit PySINDy to the same draws, with the settings that suit each truth best."""
    input:
        pysindy=ancient("results/peers/pysindy/installed"),
        code=products.benchmark_code("fit_fields"),
    output:
        "results/fields/{seed}/{case}/pysindy.json",
    log:
        "results/logs/fields/{seed}/{case}/pysindy.log",
    conda:
        ENVIRONMENT
    shell:
        'python "$EMDYN_SCRIPTS"/fit_fields.py --case {wildcards.case:q} --seed {wildcards.seed:q}'
        " --pysindy {input.pysindy:q} --output {output:q} &> {log:q}"


rule fields_table:
    """Score the fits, beside their reach."""
    input:
        outcomes=[f"results/fields/{config['seed']}/{case}/{by}.json" for case, by in FIELD_RUNS],
        code=products.benchmark_code("show_fields"),
    output:
        multiext("results/tables/fields", ".csv", ".md", ".tex"),
    log:
        "results/logs/tables/fields.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        seed=config["seed"],
    shell:
        'python "$EMDYN_SCRIPTS"/show_fields.py --outcomes {input.outcomes:q} --seed {params.seed}'
        " --output {output:q} &> {log:q}"


use rule fields_table as fields_figure with:
    output:
        multiext("figures/fields", ".pdf", ".png"),
    log:
        "results/logs/figures/fields.log",
