"""The page that shows how a fit went."""
