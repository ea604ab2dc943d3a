"""What users bring, into one Record."""
