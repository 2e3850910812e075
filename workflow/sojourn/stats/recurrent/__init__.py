"""Recurrent events: rates, the mean cumulative function, and models of trend, repair and frailty."""
