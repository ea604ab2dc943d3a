"""What a method made of one record, beside the truth."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path

from emdyn.storage.atomic import write_text

FORMAT = 1


@dataclass(frozen=True)
class Outcome:
    case: str
    method: str
    trial: str
    truth: dict[str, float]  # by term or parameter
    seconds: float
    values: dict[str, float] = field(default_factory=dict)
    stderr: dict[str, float] = field(default_factory=dict)
    q_ratio: list[float] = field(default_factory=list)  # found over true, by variable
    megabytes: float | None = None
    is_converged: bool = True
    crash: str = ""


def write(outcomes: Iterable[Outcome], path: Path) -> None:
    write_text(path, json.dumps({"format": FORMAT, "outcomes": [*map(asdict, outcomes)]}))


def read(paths: Iterable[Path]) -> list[Outcome]:
    files = (json.loads(path.read_text(encoding="utf-8")) for path in paths)
    return [Outcome(**each) for file in files for each in file["outcomes"]]
