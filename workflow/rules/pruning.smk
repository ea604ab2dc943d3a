# `emdyn prune` loads the workflow only to get here.

if request := os.environ.get("EMDYN_PRUNE"):
    from emdyn.study.pruning import prune

    if snakemake_internals.is_module(workflow):
        sys.exit("as a module, emdyn cannot tell which results are used; delete them by hand.")
    case_fits = [fit for name in cases.NAMES for fit in cases.fits(name, config["seed"]).values()]
    try:
        prune(ENTRIES, [*FITS.values(), *case_fits], delete=request == "delete")
    except InputError as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(f"{error}; check its permissions, and try again.")
    sys.exit(0)
