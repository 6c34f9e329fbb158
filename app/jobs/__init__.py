"""Long work whose whole state is in the database."""
