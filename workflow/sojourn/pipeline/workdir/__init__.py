"""The files in `.sojourn/` through which jobs pass their work to one another."""
