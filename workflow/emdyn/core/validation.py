"""Checks of settings, for the workflow's config and for `emdyn.fit` alike."""

import difflib
import functools
import math
import re
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import jsonschema
import yaml

from emdyn.core.errors import InputError
from emdyn.core.layout import WORKFLOW_ROOT
from emdyn.core.settings import Method

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_WORDS = {"true": True, "false": False, "null": None, "inf": math.inf, ".inf": math.inf}
_TEXT_KEYS = {"file", "read", "equations"}


@functools.cache
def _schema() -> dict[str, Any]:
    path = WORKFLOW_ROOT / "workflow" / "schemas" / "config.schema.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def canonical(value: Any) -> Any:
    """One spelling for each value: YAML reads 1e-3 as text, and 1.0 is the same setting as 1."""
    if isinstance(value, Mapping):
        return {str(k): v if k in _TEXT_KEYS else canonical(v) for k, v in value.items()}
    if hasattr(value, "tolist"):  # from NumPy
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [canonical(item) for item in value]
    if isinstance(value, str):
        value = float(value) if _NUMBER.fullmatch(value) else _WORDS.get(value.lower(), value)
    if isinstance(value, float) and math.isnan(value):
        return "NaN"  # as a number it would pass every bound
    return int(value) if isinstance(value, float) and value.is_integer() else value


def validated(settings: Mapping[str, Any], part: str = "config") -> dict[str, Any]:
    """The settings in canonical form, if they fit that part of the schema."""
    clean = canonical(settings)
    validator = jsonschema.Draft202012Validator({**_schema(), "$ref": f"#/$defs/{part}"})
    # A misspelt key also makes the right one missing, and a bad value its key unevaluated.
    last = {"unevaluatedProperties": 1, "required": 2}
    if errors := list(validator.iter_errors(clean)):
        raise InputError(_explained(min(errors, key=lambda e: last.get(str(e.validator), 0))))
    return clean


def _known_keys(schema: Any) -> list[str]:
    parent = _schema()["$defs"][schema["$ref"].rpartition("/")[2]] if "$ref" in schema else None
    return [*schema.get("properties", ()), *(_known_keys(parent) if parent else ())]


def _explained(error: Any) -> str:
    path = [part for part in error.absolute_path if isinstance(part, str)]
    key = ".".join(path)
    if error.validator in ("additionalProperties", "unevaluatedProperties"):
        known = _known_keys(error.schema)
        unknown = next(name for name in error.instance if name not in known)
        close = difflib.get_close_matches(unknown, known, 1)
        remedy = f"did you mean {close[0]}?" if close else f"use one of {', '.join(known)}."
        return f"{'.'.join([*path, unknown])} is not a setting; {remedy}"
    if error.validator == "required":
        missing = next(name for name in error.validator_value if name not in error.instance)
        return f"{'.'.join([*path, missing])} is missing; add it."
    if error.validator == "minItems":
        return f"{key} is empty; give at least one value."
    if error.validator == "uniqueItems":
        return f"{key} has a value twice; give each once."
    choices = ", ".join(map(str, error.schema.get("enum", ())))
    wanted = f"one of {choices}" if choices else error.schema.get("description", "a mapping")
    return f"{key} is {error.instance!r}; give {wanted}."


def checked_method(settings: Mapping[str, Any], sites: int, *, refine: bool = False) -> Method:
    """The method with these settings, if each is valid and they go together."""
    # The defaults go through the same spelling, so that equal methods have equal digests.
    defaults = asdict(Method(model_error="scalar") if settings.get("localize") else Method())
    method = Method(**validated({**defaults, **settings}, "method"))
    for is_wrong, message in _conflicts(method, sites, refine):
        if is_wrong:
            raise InputError(message)
    return method


def _conflicts(method: Method, sites: int, refine: bool) -> list[tuple[Any, str]]:
    sleek = "representation convolutional (activation linear, channels ≥ width) or monomial"
    is_variational, is_joint = method.assimilation == "variational", method.maximization == "joint"
    is_known = method.model_error == "known"
    return [
        (method.width > sites, f"width is {method.width}, but there are {sites} sites; lower it."),
        (
            method.is_monomial and method.activation != "linear",
            "activation applies to networks, and monomials have none; set it to linear.",
        ),
        (
            method.engine == "gauss_newton" and not method.suits_gauss_newton,
            "engine gauss_newton needs monomials, or a convolutional or local network (activation "
            "linear, channels ≥ width, no penalty), and no sgd or l1 per site; use auto.",
        ),
        (
            is_known and method.initial_sigma_q is None,
            "model_error is known, but its value is not; give it as initial_sigma_q.",
        ),
        (
            is_joint
            and (method.scheme != "full" or is_known or method.optimizer == "sgd" or method.l1),
            "maximization joint needs scheme full, an unknown Q, no sgd and no l1; use coordinate.",
        ),
        (
            is_variational and not (is_known and method.scheme == "approximate"),
            "assimilation variational needs model_error known and scheme approximate; set both.",
        ),
        (
            is_variational and (method.localize or not method.spans_polynomials),
            f"assimilation variational needs {sleek}, and no localize; use ensemble.",
        ),
        (
            method.subwindow and not (is_variational and method.overlap < method.subwindow),
            "subwindow needs assimilation variational, and a smaller overlap; set them so.",
        ),
        (
            method.localize and method.model_error == "full",
            "localize cannot keep a full Q; set model_error to scalar or diagonal.",
        ),
        (
            method.localize and (method.noise == "stochastic" or method.representation == "dense"),
            "localize works with neither stochastic noise nor a dense network; drop one of them.",
        ),
        (
            refine and method.localize,
            "refine, sparse and an unknown sigma_y need a global filter; drop them or localize.",
        ),
        (
            refine and not method.spans_polynomials,
            f"refine, sparse and an unknown sigma_y need {sleek}; drop them or change the model.",
        ),
    ]
