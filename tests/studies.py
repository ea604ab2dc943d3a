"""A study folder in which tests run the real Snakemake."""

import re
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from emdyn.cli.template import create_study

TINY = Path(__file__).with_name("tiny.yaml")
AWKWARD = "=my; $(touch oops) `touch oops` US$rate run{1} 'data'"
TABLE = "results/tables/table1.csv"


@dataclass
class Study:
    folder: Path

    @classmethod
    def create(cls, parent, results_of=None, editable=False):
        """Fresh files, as in a new clone; with another study's results and their dates."""
        folder = parent / "my study"
        create_study(folder, editable)
        if results_of:
            shutil.copytree(results_of.folder / "results", folder / "results", dirs_exist_ok=True)
        return cls(folder)

    def start(self, *options, targets=(TABLE,), **popen):
        command = [
            sys.executable,
            "-m",
            "snakemake",
            *targets,
            "--configfile",
            TINY,
            "--cores",
            "2",
        ]
        return subprocess.Popen(
            [*command, *options],
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            **popen,
        )

    def output(self, *options, fails=False, **how):
        process = self.start(*options, **how)
        text = process.communicate(timeout=900)[0]
        assert bool(process.returncode) == fails, text[-3000:]
        assert "With this Snakemake, emdyn cannot" not in text  # a private part of it is gone
        return text

    def run(self, *options, **how):
        """How many jobs of each rule ran, or in a dry run would."""
        return Counter(re.findall(r"^(?:local)?rule (\w+):", self.output(*options, **how), re.M))

    def file(self, pattern):
        (path,) = self.folder.glob(f"results/experiments/{pattern}")
        return path

    def table(self, name="table1"):
        return pd.read_csv(self.folder / f"results/tables/{name}.csv")

    def contents(self):
        """Every byte of the results, except the logs."""
        files = [*self.folder.glob("results/**/*.nc"), *self.folder.glob("results/tables/*")]
        return {str(path.relative_to(self.folder)): path.read_bytes() for path in files}

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))
