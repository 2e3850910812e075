"""From the view to HTML and PDF."""
