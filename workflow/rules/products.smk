# Figures and tables.


rule figure:
    """Draw a figure, as PDF and PNG."""
    input:
        unpack(ingredients("figure")),
    output:
        "figures/{name}.pdf",
        report(
            "figures/{name}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"name": "{name}"},
        ),
    log:
        "results/logs/figures/{name}.log",
    wildcard_constraints:
        name="|".join(products.FIGURES),
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        'python "$EMDYN_SCRIPTS"/figure.py --recipe {input.recipe:q} --output {output:q} &> {log:q}'
        "; grep '^Warning: ' {log:q} >&2 || true"


rule table:
    """Write a table, as CSV, Markdown, LaTeX and HTML."""
    input:
        unpack(ingredients("table")),
    output:
        multiext("results/tables/{name}", ".csv", ".md", ".tex"),
        report(
            "results/tables/{name}.html",
            caption="../report/table.rst",
            category="Tables",
            labels={"name": "{name}"},
        ),
    log:
        "results/logs/tables/{name}.log",
    wildcard_constraints:
        name="|".join(products.TABLES),
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        'python "$EMDYN_SCRIPTS"/table.py --recipe {input.recipe:q} --output {output:q} &> {log:q}'
        "; grep '^Warning: ' {log:q} >&2 || true"


rule publish:
    """Copy the results into the docs. They are not outputs, or a clone would have nothing to do."""
    input:
        expand("figures/{name}.png", name=FIGURES),
        expand("results/tables/{name}.{suffix}", name=TABLES, suffix=["csv", "md"]),
    log:
        "results/logs/publish.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        'python "$EMDYN_SCRIPTS"/publish.py --files {input:q} --folder docs/results &> {log:q}'
