"""Models written as equations: the language, its algebra, and stepping them in time."""
