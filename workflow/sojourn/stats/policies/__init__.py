"""Age replacement and periodic overhaul, and the hazard fits that they rest on."""
