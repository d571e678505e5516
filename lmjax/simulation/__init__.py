"""Running a model forward: simulated paths, and forecast moments in closed form."""
