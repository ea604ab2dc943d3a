"""From a table to arrays over time and site."""
