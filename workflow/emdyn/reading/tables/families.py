"""Keep to one ring of sites, when headings also name errors, flags or other variables."""

import re
import warnings
from collections import Counter, defaultdict
from itertools import combinations

from emdyn.core.errors import InputError
from emdyn.reading.hints import SERIES_WORDS, is_called, listing
from emdyn.reading.limits import MIN_SITES

ERROR_WORDS = {  # each means a standard deviation
    *("err", "error", "errors", "std", "stdev", "stddev", "stderr", "sd", "se", "sem", "sigma"),
    *("σ", "unc", "uncert", "uncertainty", "standard", "dev", "deviation"),
}
FLAG_WORDS = {"flag", "flags", "qc", "qa", "qflag", "quality", "status", "mask", "valid"}
VALUE_WORDS = {"mean", "avg", "value", "val", "obs"}  # s0_sd is the error of s0_mean
NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?(?:[eE][-+]\d+)?")
WORD = re.compile(r"[A-Z]?[a-z]+|[^\W\d_]+")
UNITS = re.compile(r"\s*[(\[][^\W\d][^,]*[)\]]$")
HEMISPHERE = re.compile(r"(?<=\d)\W*[EW]$")  # 30E and 30W lie on one ring


def one_family(names: list[str], variable: str | None) -> list[str]:
    """The headings that are the sites of one variable."""
    if chosen := family_called(names, variable):
        return chosen
    companions = companions_of(names, ERROR_WORDS | FLAG_WORDS)
    sites = [name for name in names if name not in companions]
    families = _families(sites)
    pairs = [(a, b) for a, b in combinations(families, 2) if _are_rivals(families[a], families[b])]
    if rivals := dict.fromkeys(name for pair in pairs for name in pair):
        raise InputError(
            f"the headings name several variables ({listing(rivals)}); "
            "choose one with --variable, or number them alike if they are one ring."
        )
    for name, members in families.items():
        if is_called(name, SERIES_WORDS) and 2 * len(members) > len(sites):
            raise InputError(
                f"{listing(members.values())} seem to be separate runs, not sites; "
                f"give values over time and site, or --variable {name!r} if these are the sites."
            )
    if companions:
        warnings.warn(
            f"{listing(companions)} hold errors or flags, not sites, and were left out.",
            stacklevel=2,
        )
    return sites


def family_called(names: list[str], variable: str | None) -> list[str]:
    """The headings such as u0, u1, ... for the variable "u"; none if it has no such family."""
    families = _families(names) if variable is not None else {}
    fitting = [name for name in families if variable == name]
    fitting = fitting or [name for name in families if variable == UNITS.sub("", name)]
    members = list(families[fitting[0]].values()) if len(fitting) == 1 else []
    return members if len(members) > 1 else []


def companions_of(names: list[str], words: set[str]) -> dict[str, str]:
    """Which column is about which: with ERROR_WORDS, {"s0_err": "s0", "sigma_1": "s1"}."""
    bare = {name: _without(words, name) for name in names}
    owners = defaultdict(list)
    for name in names:
        if bare[name] == name:
            for key in {
                _plain(_without(VALUE_WORDS, name)),
                _plain(name),
                *map(_plain, NUMBER.findall(name)[:1]),
            }:
                owners[key].append(name)
    found = {name: owners[_plain(bare[name])] for name in names if bare[name] != name}
    return {name: owner[0] for name, owner in found.items() if len(owner) == 1}


def _without(words: set[str], name: str) -> str:
    return WORD.sub(lambda word: "" if word[0].lower() in words else word[0], name)


def _plain(name: str) -> str:
    return "".join(re.findall(rf"{NUMBER.pattern}|[^\W\d_]", UNITS.sub("", name).lower()))


def _families(names: list[str]) -> dict[str, dict[str, str]]:
    """By variable, the heading of each site. Headings of a family differ in one number or word."""
    readings = {}
    for name in names:
        text = HEMISPHERE.sub("", name)
        parts = list(NUMBER.finditer(text)) or list(WORD.finditer(text))
        readings[name] = {(text[: m.start()], text[m.end() :], m.re): m[0] for m in parts}
    shared = Counter(frame for frames in readings.values() for frame in frames)
    families: dict[str, dict[str, str]] = defaultdict(dict)
    for name, frames in readings.items():
        if frames and shared[frame := max(frames, key=shared.__getitem__)] > 1:
            members, site = families[_variable_name(*frame[:2])], frames[frame]
            members[name if site in members else site] = name
    return dict(families)


def _variable_name(before: str, after: str) -> str:
    """What is left of a heading without its site: "u (m/s)" of "u_3 (m/s)", "u" of "u[3]"."""
    units = UNITS.search(after)
    words = re.findall(r"[^\W_]+", f"{before} {UNITS.sub('', after)}")
    return "_".join(words) + (units[0] if units else "")


def _are_rivals(one: dict[str, str], other: dict[str, str]) -> bool:
    """Whether two families cover the same sites, or could each be a ring."""
    fewer, common = min(len(one), len(other)), len(one.keys() & other.keys())
    if all(NUMBER.match(site) for site in (*one, *other)):
        return fewer >= MIN_SITES or common == fewer
    return common >= max(3, fewer / 2)
