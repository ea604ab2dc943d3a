"""Which source files a result depends on."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^\s*from (emdyn[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def imported_files(entries: Iterable[Path], skip: Collection[str] = ()) -> list[Path]:
    """The entries and every module of emdyn that they import, directly or not.

    The modules and packages named in `skip` are left out, with all that only they import.
    """
    found = list(entries)
    for file in found:
        for package, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
            for module in [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]:
                path = PACKAGE.parent / f"{module.replace('.', '/')}.py"
                skipped = any(f"{module}.".startswith(f"{name}.") for name in skip)
                if not skipped and path not in found and path.is_file():
                    found.append(path)
    return found
