"""Users, their roles, and their memberships of organizations."""
