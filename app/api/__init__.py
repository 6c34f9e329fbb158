"""The GraphQL API. `types` holds the schema, written with what `core` offers."""
