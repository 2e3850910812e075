"""Parts that are renewed one by one, each on a clock of its own."""
