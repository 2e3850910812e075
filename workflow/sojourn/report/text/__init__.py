"""Text as a page needs it."""
