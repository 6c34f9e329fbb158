"""Custom fields that have a type, and the list of all that are in use.

A member's values stay in its `other`, whatever their types. A definition adds a rule for one key,
and an index by which lists are sorted and filtered.
"""
