"""The paper's values, for comparison."""

from pathlib import Path
from typing import Any

import yaml

PAPER: dict[str, Any] = yaml.safe_load(Path(__file__).with_name("paper.yaml").read_text("utf-8"))
