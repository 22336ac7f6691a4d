"""Private. The mathematics of a mission: dynamics, noise, grid, regions, input sets and task."""
