"""Write the table of a case that the output is named after."""

from pathlib import Path

from emdyn.storage.atomic import write_text
from emdyn.study.cases.splits import split
from emdyn.study.jobs import run


def main(case: str, output: Path) -> None:
    write_text(output, split(case)[output.stem].to_csv(index=False, lineterminator="\n"))


if __name__ == "__main__":
    run(main)
