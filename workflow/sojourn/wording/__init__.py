"""Numbers, names and sentences as a reader sees them. Steps, findings and pages all word things through these."""
