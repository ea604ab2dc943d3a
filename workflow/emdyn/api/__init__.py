"""What stands behind `emdyn.fit`, `emdyn.load` and the command. Only `emdyn`'s names are public."""
