"""How an operation is checked and run. Whoever adds a type has no need to look here."""
