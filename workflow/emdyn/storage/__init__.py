"""What emdyn writes: checkpoints, model files and users' outputs."""
