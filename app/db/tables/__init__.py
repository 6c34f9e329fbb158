"""The tables, a module per area."""

import importlib
import pkgutil

import sqlalchemy as sa
from sqlmodel import SQLModel


def metadata() -> sa.MetaData:
    """Every table. Call it before any statement is compiled: references resolve by name."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return SQLModel.metadata
