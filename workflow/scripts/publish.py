"""Copy figures and tables into the docs, with a note of what produced them."""

import datetime
import os
import platform
import re
import shutil
import subprocess
import time
from pathlib import Path

import emdyn
from emdyn.storage.atomic import write_text
from emdyn.storage.versions import in_words, versions_of
from emdyn.study.jobs import run


def commit() -> str:
    def git(*arguments: str) -> str:
        return subprocess.run(["git", *arguments], capture_output=True, text=True).stdout.strip()

    if not (shutil.which("git") and (head := git("rev-parse", "--short", "--verify", "HEAD"))):
        return "none"
    # An earlier copy of the results, or the text around it, changes no result.
    is_edited = git("status", "--porcelain", "--untracked-files=no", ":!docs", ":!README.md")
    return f"{head} with uncommitted changes" if is_edited else head


def processor() -> str:
    details = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    return found[1] if found else platform.processor()


def run_time() -> str:
    """Of all the runs in this folder, whole or interrupted: each log is named after its start."""
    seconds = [
        log.stat().st_mtime - time.mktime(time.strptime(log.name[:17], "%Y-%m-%dT%H%M%S"))
        for log in Path(".snakemake/log").glob("*.snakemake.log")
    ]
    return f"{sum(seconds) / 60:.0f} minutes in {len(seconds)} runs"


def disk_space() -> str:
    size = sum(path.stat().st_size for path in Path("results").rglob("*") if path.is_file())
    return f"{size / 1e9:.1f} GB"


def main(files: list[Path], folder: Path) -> None:
    facts = {
        "Commit": f"{commit()} (emdyn {emdyn.__version__})",
        "Date": datetime.date.today(),
        "Hardware": f"{processor()}, {os.cpu_count()} cores, {platform.system()}",
        "Versions": in_words(versions_of(Path("results").glob("experiments/*/scores-*.nc"))),
        "Run time": run_time(),
        "Disk space": disk_space(),
        "Files": ", ".join(dict.fromkeys(file.stem for file in files)),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copyfile(file, folder / file.name)
    lines = "".join(f"- {name}: {value}\n" for name, value in facts.items())
    write_text(folder / "provenance.md", f"# What produced these results\n\n{lines}")


if __name__ == "__main__":
    run(main)
