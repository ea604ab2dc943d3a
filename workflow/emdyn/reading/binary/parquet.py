"""Parquet files."""

from pathlib import Path

import pandas as pd

from emdyn.reading.binary.guards import begins_with, check_unpacked, parsing
from emdyn.reading.request import Request


def is_parquet(path: Path) -> bool:
    return begins_with(path, b"PAR1\x15")  # a header may well begin with PAR1


def read_parquet(path: Path, request: Request) -> pd.DataFrame:
    from pyarrow import parquet

    with parsing("Parquet"), path.open("rb") as file:
        about = parquet.read_metadata(file)
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        chunks = [group.column(i) for group in groups for i in range(about.num_columns)]
        check_unpacked(sum(max(8 * c.num_values, c.total_uncompressed_size) for c in chunks))
        # As a dictionary, a long text that fills a column is held once.
        texts = list({c.path_in_schema for c in chunks if c.physical_type == "BYTE_ARRAY"})
        table = parquet.ParquetFile(file, read_dictionary=texts).read().to_pandas()
    return table.astype(dict.fromkeys(table.select_dtypes("category"), object))
