# Figures and tables.


rule recipe:
    """List what goes into a figure or a table. The file is named after its contents."""
    output:
        "results/recipes/{product}/{name}/{code}.json",
    log:
        "results/logs/recipes/{product}-{name}-{code}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        entries=recipe_entries,
    script:
        "../scripts/recipe.py"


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
        "python workflow/scripts/figure.py --recipe {input.recipe:q} --output {output:q} &> {log:q}"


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
        "python workflow/scripts/table.py --recipe {input.recipe:q} --output {output:q} &> {log:q}"
