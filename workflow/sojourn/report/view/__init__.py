"""The results, arranged as the templates read them."""
