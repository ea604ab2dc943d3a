"""From the bytes of an Excel, MATLAB, NumPy or Parquet file to a table or arrays."""
