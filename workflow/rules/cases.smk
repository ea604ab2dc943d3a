# Case studies on real measurements. They download their data, so they are built only on request.


wildcard_constraints:
    study="|".join(cases.NAMES),


rule case_data:
    """Download a case's file, unless the cache has it, and write one of its tables."""
    input:
        cases.SPLITTING,
    output:
        "results/cases/{study}/{part}.csv",
    log:
        "results/logs/cases/{study}/{part}.log",
    wildcard_constraints:
        part=r"train|test|until_\d+",
    localrule: True  # a cluster's nodes may have no network
    conda:
        ENVIRONMENT
    shell:
        'python "$EMDYN_SCRIPTS"/cases/split.py --case {wildcards.study:q} --output {output:q}'
        " &> {log:q}"


use rule fit as case_fit with:
    input:
        unpack(case_fit_inputs),
    output:
        model="results/fits/case-{study}-{code}/model.nc",
        states="results/fits/case-{study}-{code}/states.nc",
    log:
        "results/fits/case-{study}-{code}/fit.log",
    resources:
        **({"mem_mb": 2000, "runtime": 30} if ON_CLUSTER else {}),


rule case_scores:
    """Score a case's models on its test data, and draw them."""
    input:
        unpack(lambda wildcards: cases.ingredients(wildcards.study, config["seed"])),
    output:
        scores="results/cases/{study}/scores.csv",
        figures=multiext("figures/case_{study}", ".pdf", ".png"),
    log:
        "results/logs/figures/case_{study}.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        'python "$EMDYN_SCRIPTS"/cases/score.py --case {wildcards.study:q} --recipe {input.recipe:q}'
        " --test {input.test:q} --xro={input.xro:q} --scores {output.scores:q}"
        " --figures {output.figures:q} &> {log:q}"


rule case_table:
    """All cases' scores, beside the published ones."""
    input:
        expand("results/cases/{study}/scores.csv", study=cases.NAMES),
    output:
        multiext("results/tables/cases", ".csv", ".md", ".tex"),
    log:
        "results/logs/tables/cases.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        'python "$EMDYN_SCRIPTS"/cases/gather.py --scores {input:q} --output {output:q} &> {log:q}'
