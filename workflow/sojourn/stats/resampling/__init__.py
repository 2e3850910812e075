"""Monte Carlo p-values, their approximation by moments for large logs, and the block bootstrap for dependent rows."""
