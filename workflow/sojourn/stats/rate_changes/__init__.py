"""How the rate of events changes over time: seasons, trends and steps, from counts in periods."""
