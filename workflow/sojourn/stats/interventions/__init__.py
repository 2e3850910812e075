"""Whether the rate of failures changed after a dated action, against what was to be expected without it."""
