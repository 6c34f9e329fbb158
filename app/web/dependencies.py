"""What a route can ask FastAPI for."""

from typing import Annotated

from fastapi import Depends, Request

from app.db.database import Database


async def _database(request: Request) -> Database:
    db: Database = request.app.state.db
    return db


Db = Annotated[Database, Depends(_database)]
