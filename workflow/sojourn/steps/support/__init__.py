"""What several steps share: their samples, preconditions, cautions and records."""
