"""What each job of an experiment needs."""


def threads(experiment):
    return experiment.samples


def megabytes(step, experiment, threads):
    return 2000


def minutes(step, experiment, threads):
    return 2
