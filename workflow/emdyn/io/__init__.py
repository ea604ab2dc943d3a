"""Files: checkpoints, tables and users' observations."""
