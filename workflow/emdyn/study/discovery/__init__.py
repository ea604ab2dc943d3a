"""The benchmark of equation discovery: twins with known equations, fitted and scored."""
