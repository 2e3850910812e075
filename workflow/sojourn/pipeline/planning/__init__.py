"""From a checked spec to its jobs, each with the key that decides when it reruns."""
