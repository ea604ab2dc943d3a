# Equations for the user's own data.


rule fit:
    """One call of emdyn.fit. It saves each stage, and a job that was killed goes on from there."""
    input:
        recipe=lambda wildcards: ancient(experiment(wildcards).recipe()),
    output:
        model="results/fits/{fit}/model.nc",
        states="results/fits/{fit}/states.nc",
    log:
        "results/fits/{fit}/fit.log",
    wildcard_constraints:
        fit=r"\w+",
    conda:
        ENVIRONMENT
    resources:
        **needs("fit"),
    shell:
        'python -m emdyn.study.launch "$EMDYN_SCRIPTS"/single_fit.py --recipe {input.recipe:q}'
        " --model {output.model:q} --states {output.states:q} &> {log:q}"
