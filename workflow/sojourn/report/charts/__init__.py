"""Charts laid out as SVG marks and HTML labels."""
