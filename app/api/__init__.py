"""The GraphQL API. `nouns` holds the schema; the modules beside it are what the nouns share."""
