"""The tables, a module per area."""
