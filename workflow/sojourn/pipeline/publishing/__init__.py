"""Replacing the result folder, and keeping its archive."""
