"""Every use of Snakemake's private parts. If one is gone, Snakemake's own behaviour remains."""

import atexit
import contextlib
import functools
import gc
import importlib
import inspect
import os
import shlex
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from emdyn.study import recovery

_RUN_START = "EMDYN_RUN_START"


@contextlib.contextmanager
def _or_do_without(what: str) -> Iterator[None]:
    try:
        yield
    except (AttributeError, ImportError, TypeError) as error:
        message = f"With this Snakemake, emdyn cannot {what} ({error}); install the pinned version."
        warnings.warn(message, stacklevel=1)


def is_module(workflow: Any) -> bool:
    with _or_do_without("tell whether it is a module"):
        return not workflow.modifier.is_main_snakefile()
    return False


def is_on_node(workflow: Any) -> bool:
    with _or_do_without("tell whether it is on a node"):
        return bool(workflow.remote_exec)
    return False


def is_on_cluster(workflow: Any) -> bool:
    with _or_do_without("tell whether there is a scheduler"):
        return bool(workflow.remote_exec) or workflow.resource_settings.nodes is not None
    return True  # groups and resources only slow a local run, but a cluster needs them


def cores(workflow: Any) -> int:
    with _or_do_without("count the cores"):
        return workflow.resource_settings.cores or 1
    return 1


def moves_results(workflow: Any) -> bool:
    """Whether a module's `prefix` or `replace_prefix` applies to emdyn's files."""
    with _or_do_without("check a module's prefix"):
        modify = workflow.modifier.path_modifier.modify
        paths = "results/experiments/file", "results/recipes/file", "results/tables/file"
        return any(modify(path, "output") != path for path in paths)
    return False


def drop_default_rate_limit(workflow: Any) -> None:
    """Under one, Snakemake 9.27 wakes up once a second for each job that ended while others waited.

    That takes a whole core after a few thousand jobs. A stricter limit is the user's, and stays.
    """
    with _or_do_without("drop the rate limit"):
        limit = workflow.scheduler.job_rate_limiter
        if limit and limit.max_jobs >= 100 * limit.timespan:
            workflow.scheduler.job_rate_limiter = None


def spare_repeated_work(workflow: Any) -> None:
    """For each job, Snakemake 9.27 inspects every function twice, and formats the command twice."""
    with _or_do_without("shorten the planning"):
        is_dry = workflow.output_settings.dryrun
        common: Any = importlib.import_module("snakemake.common")
        rules: Any = importlib.import_module("snakemake.rules")
        parameters = common.get_function_params
        remembered = functools.lru_cache(1024)(parameters)
        common.get_function_params = rules.get_function_params = lambda function: (
            remembered if inspect.isroutine(function) else parameters  # others may have no hash
        )(function)
        if is_dry:  # in a real run, a retry may have another command
            job: Any = importlib.import_module("snakemake.jobs").Job
            job.shellcmd = property(functools.lru_cache(1)(job.shellcmd.fget))
            atexit.register(gc.freeze)  # nor has a dry run any garbage that needs closing


def prepare_for_recovery(workflow: Any) -> None:
    """Step in before the jobs are planned: `onstart` comes after the lock, and not on nodes."""
    with _or_do_without("recover from kills"):
        plan = workflow._build_dag

        def prepare_and_plan() -> None:
            with _or_do_without("resume a retried chain"):
                _skip_finished_steps(workflow)
            with _or_do_without("clear a dead run's lock"):
                _guard_lock(workflow)
            plan()

        workflow._build_dag = prepare_and_plan


def quote_config_for_nodes(workflow: Any) -> None:
    """Snakemake quotes `--config` for Python, so a shell expands any value with an apostrophe."""
    with _or_do_without("quote --config for the nodes"):
        settings = workflow.config_settings
        if not hasattr(settings, "is_quoted"):  # a module may be used twice
            settings.config_args = [shlex.quote(each) for each in settings.config_args]
            settings.is_quoted = True


def _skip_finished_steps(workflow: Any) -> None:
    """A node is told to force every step of its chain, even those that an earlier attempt did.

    Only what was written during this run counts as done, so `--forcerun` still redoes older files.
    """
    if not workflow.remote_exec:
        with contextlib.suppress(OSError):
            os.environ[_RUN_START] = str(recovery.file_system_time())
        return
    steps = list(workflow.dag_settings.target_jobs)
    if len(steps) < 2 or _RUN_START not in os.environ:
        return

    def done_at(step: Any) -> int:
        outputs = workflow.get_rule(step.rulename).output
        return recovery.done_at([file.apply_wildcards(step.wildcards_dict) for file in outputs])

    left = [step for step in steps if done_at(step) <= int(os.environ[_RUN_START])]
    # Given no step at all, Snakemake would build the default target.
    workflow.dag_settings.target_jobs = left or sorted(steps, key=done_at)[-2:]


def _guard_lock(workflow: Any) -> None:
    execution = workflow.execution_settings  # None for --report, --summary and the like
    if not execution or not execution.lock or workflow.remote_exec or workflow.dryrun:
        return
    from snakemake.exceptions import LockException, WorkflowError

    lock: Callable[[], Any] = workflow.persistence.lock
    submits = workflow.resource_settings.nodes is not None
    keep_states, targets = workflow.storage_settings.notemp, workflow.dag_settings.targets

    @contextlib.contextmanager
    def guarded_lock() -> Iterator[None]:
        advice, others = recovery.clear_dead_locks(), recovery.lock_files()
        with contextlib.ExitStack() as stack:
            try:
                stack.enter_context(lock())
            except LockException:
                raise WorkflowError(advice) from None
            ours = dict(recovery.lock_files().items() - others.items())
            stack.enter_context(recovery.owning(ours, submits))
            if not others:
                stack.callback(recovery.sweep, keep_states, targets)
            yield

    workflow.persistence.lock = guarded_lock
