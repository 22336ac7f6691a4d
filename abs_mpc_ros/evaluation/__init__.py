"""Private. Plant simulation, Monte Carlo, sweeps and plots."""
