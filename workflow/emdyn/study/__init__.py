"""From config.yaml to experiments, and from their results to tables."""
