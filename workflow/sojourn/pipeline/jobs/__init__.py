"""The function behind each Snakemake rule."""
