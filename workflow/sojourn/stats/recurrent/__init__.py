"""Models of recurrent events on repairable units."""
