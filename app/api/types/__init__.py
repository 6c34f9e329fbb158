"""The schema's types and resolvers, a module per noun."""
