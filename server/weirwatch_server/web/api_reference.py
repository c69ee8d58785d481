"""A plain list of the API's routes, which needs no script from the internet."""

from collections import defaultdict

from fastapi import APIRouter, Request, Response

from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.render import render

router = APIRouter()


@router.get("/api-reference")
def api_reference(request: Request, _user: CurrentUser) -> Response:
    areas = defaultdict(list)
    for path, operations in request.app.openapi()["paths"].items():
        for method, operation in operations.items():
            about = operation.get("description") or operation["summary"].capitalize()
            areas[operation["tags"][0]].append((method.upper(), path, about))
    return render(request, "accounts/api.html", areas=areas)
