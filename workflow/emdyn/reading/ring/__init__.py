"""From a table or an array to values over time and the sites of a ring."""
