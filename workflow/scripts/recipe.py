"""List what goes into a figure or a table."""

import json
from pathlib import Path

from snakemake.script import snakemake

from emdyn.io.atomic import write_text

path = Path(snakemake.output[0])
# With the older recipes gone, going back to an earlier config also redraws the product.
for older in path.parent.glob("*.json"):
    older.unlink()
write_text(path, json.dumps(snakemake.params.entries, indent=1))
