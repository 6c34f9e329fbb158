"""Member lists going in and out: import, undo and export."""
