"""./run says at once where its pins cannot be installed."""

import platform
import runpy
import shutil

import pytest

from emdyn.core.layout import WORKFLOW_ROOT

LINUX = {
    "system": "Linux",
    "machine": "x86_64",
    "libc_ver": ("glibc", "2.28"),
    "python_implementation": "CPython",
    "python_version_tuple": ("3", "11", "0"),
}
MAC = {"system": "Darwin", "machine": "arm64", "release": "23.0.0"}


@pytest.mark.parametrize(
    ("machine", "message"),
    [
        ({}, None),
        ({"machine": "aarch64", "python_version_tuple": ("3", "13", "1")}, None),
        (MAC, None),
        ({"python_version_tuple": ("3", "14", "0")}, "3.11 to 3.13, not CPython 3.14"),
        ({"python_version_tuple": ("3", "9", "2")}, "not CPython 3.9"),
        ({"python_implementation": "PyPy"}, "not PyPy"),
        (MAC | {"machine": "x86_64"}, "an Intel Mac"),
        (MAC | {"release": "22.6.0"}, "macOS before 14"),
        ({"libc_ver": ("glibc", "2.17")}, "glibc 2.17"),
        ({"libc_ver": ("", "")}, "without glibc"),
        ({"system": "Windows", "machine": "AMD64"}, "Windows on AMD64"),
    ],
)
def test_only_a_supported_machine_starts_to_build(tmp_path, monkeypatch, machine, message):
    (tmp_path / "envs").mkdir()
    (tmp_path / "envs/requirements.txt").touch()
    main = runpy.run_path(shutil.copy(WORKFLOW_ROOT / "run", tmp_path))["main"]
    for name, answer in (LINUX | machine).items():
        monkeypatch.setattr(platform, name, lambda answer=answer: answer)

    def build(*arguments, **options):
        raise SystemExit("building")

    monkeypatch.setattr("venv.create", build)
    with pytest.raises(SystemExit, match=message or "building"):
        main(["true"])
