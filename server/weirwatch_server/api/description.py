"""The API's own description."""

from typing import Any

from fastapi import APIRouter, Request

from weirwatch_server.http_common.access import CurrentUser

router = APIRouter()


@router.get("/openapi.json")
def openapi(request: Request, _user: CurrentUser) -> dict[str, Any]:
    """Every route with its fields, as OpenAPI 3.1."""
    document: dict[str, Any] = request.app.openapi()
    return document
