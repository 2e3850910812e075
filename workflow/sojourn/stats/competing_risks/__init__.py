"""Lives that can end in several ways: dependence between the causes, and what it does to net survival."""
