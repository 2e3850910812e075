"""Maintenance policies (Barlow & Proschan): age replacement, periodic overhaul, and the hazard fits behind them."""
