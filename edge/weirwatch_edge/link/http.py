"""Requests to the server, with failures in a technician's words."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Final

import httpx
from pydantic import ValidationError

from weirwatch.station_api import ENROL_PATH, STATION_PATH, Enrolment, StationSettings
from weirwatch_edge.link.failures import ENROL_AGAIN, LinkError, link_error, tls_context

TIMEOUT: Final = httpx.Timeout(120, connect=30)
_NOT_OURS: Final = "Check the address. A modem that is out of data may answer in its place."


@contextmanager
def connect(
    url: str, ca_file: Path | None, login: tuple[str, str] | None = None
) -> Iterator[httpx.Client]:
    verify = tls_context(ca_file)
    try:
        with httpx.Client(base_url=url, auth=login, verify=verify, timeout=TIMEOUT) as client:
            yield client
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise link_error(url, error) from None
    except ValidationError:
        raise LinkError(f"{url} does not answer as a weirwatch server", _NOT_OURS) from None


def refusal(response: httpx.Response) -> str:
    response.read()
    with suppress(ValueError, KeyError, TypeError):
        return str(response.json()["detail"])[:300]
    return f"{response.status_code} {response.reason_phrase}"


def require_success(response: httpx.Response) -> httpx.Response:
    if response.status_code == 401:
        raise LinkError("the server refused the station's password", ENROL_AGAIN)
    if response.is_redirect:
        target = response.headers.get("location", "")[:200]
        raise LinkError(f"the server has moved to {target}", "Correct the server's address.")
    if not response.is_success:
        fix = _NOT_OURS if response.status_code in (404, 405) else ""
        raise LinkError(f"the server answered: {refusal(response)}", fix)
    return response


def fetch_settings(client: httpx.Client) -> StationSettings:
    response = require_success(client.get(f"{STATION_PATH}/settings"))
    return StationSettings.model_validate_json(response.content)


def enrol(url: str, code: str, ca_file: Path | None) -> Enrolment:
    with connect(url, ca_file) as client:
        response = require_success(client.post(ENROL_PATH, json={"code": code}))
        return Enrolment.model_validate_json(response.content)
