"""Plotly's script, from its own wheel, so that pages need no internet."""

import gzip
from functools import cache
from importlib.resources import files

from fastapi import APIRouter, Request, Response

from weirwatch_server.http_common.access import PUBLIC

router = APIRouter()


@cache
def _compressed_script() -> bytes:
    return gzip.compress((files("plotly") / "package_data" / "plotly.min.js").read_bytes(), 5)


@router.get("/static/plotly.min.js", dependencies=[PUBLIC])
def plotly_script(request: Request) -> Response:
    script, headers = _compressed_script(), {"Vary": "Accept-Encoding"}
    if "gzip" in request.headers.get("accept-encoding", ""):
        headers["Content-Encoding"] = "gzip"
    else:
        script = gzip.decompress(script)
    return Response(script, media_type="text/javascript", headers=headers)
