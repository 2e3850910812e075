"""Monte Carlo p-values, their large-sample approximations, and the block bootstrap."""
