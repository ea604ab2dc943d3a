"""The reference models (Section 6.1) and synthetic observations of them."""
