"""Building SQL that means the same on both databases."""
