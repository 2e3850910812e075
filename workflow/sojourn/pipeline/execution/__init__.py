"""Running the planned jobs through Snakemake."""
