"""Posts a message to a webhook.

Any technician may name one, so it must not become a way into the server's own network: the host
is looked up once, each address is checked, and the connection goes to a checked address.
"""

import asyncio
import hashlib
import hmac
import html
import socket
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import Final
from urllib.parse import urlsplit

import httpx

from weirwatch import __version__
from weirwatch.errors import InputError
from weirwatch.tls import client_context
from weirwatch_server.stations.alerts.messages import Message

TIMEOUT_S = 20.0
_CONNECT_S: Final = 6
_NAT64: Final = ip_network("64:ff9b::/96")


def is_webhook_address(text: str) -> bool:
    try:
        url = urlsplit(text)
        whole = url.scheme in ("https", "http") and url.port != 0 and httpx.URL(text).host
    except (httpx.InvalidURL, ValueError):
        return False
    return bool(whole) and text.isprintable() and " " not in text


def may_reach(address: IPv4Address | IPv6Address, networks: str) -> bool:
    """Whether it is on the public internet, or in one of the networks that the admin listed."""
    if isinstance(address, IPv6Address):
        translated = IPv4Address(address.packed[-4:]) if address in _NAT64 else None
        address = address.ipv4_mapped or address.sixtofour or translated or address
    try:
        allowed = [ip_network(name, strict=False) for name in networks.replace(",", " ").split()]
    except ValueError as error:
        raise InputError(f"webhook_networks in server.toml: {error}") from None
    public = address.is_global and not (address.is_multicast or address.is_reserved)
    return public or any(address in network for network in allowed)


def _checked_addresses(url: httpx.URL, networks: str) -> list[str]:
    try:
        found = socket.getaddrinfo(url.raw_host, None, type=socket.SOCK_STREAM)
    except OSError:
        raise InputError(f"no computer named {url.host} was found") from None
    addresses = list(dict.fromkeys(str(entry[4][0]) for entry in found))
    if not all(may_reach(ip_address(address), networks) for address in addresses):
        raise InputError(
            f"{url.host} is on a private network; "
            "a server admin can allow it with webhook_networks in server.toml"
        )
    return addresses


async def _post(url: httpx.URL, addresses: list[str], body: bytes, headers: dict[str, str]) -> int:
    """The status. Redirects are not followed, and the answer's body is not read."""
    client = httpx.AsyncClient(
        verify=client_context(),
        trust_env=False,
        timeout=httpx.Timeout(None, connect=_CONNECT_S),
        headers=headers | {"Host": url.netloc.decode()},
    )
    name = {"sni_hostname": url.raw_host.decode()}
    async with asyncio.timeout(TIMEOUT_S), client:
        for address in addresses:
            target = url.copy_with(host=address)
            try:
                async with client.stream("POST", target, content=body, extensions=name) as answer:
                    return answer.status_code
            except (httpx.ConnectError, httpx.ConnectTimeout) as error:
                untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
    raise InputError("its certificate is not trusted" if untrusted else "it takes no connection")


def post_webhook(address: str, secret: str, message: Message, networks: str) -> None:
    url = httpx.URL(address)
    # Chat services show `text`, and would take <...> in a user's words for a link or a mention.
    shown = message.model_copy(update={"text": html.escape(message.text, quote=False)})
    body = shown.model_dump_json().encode()
    headers = {"Content-Type": "application/json", "User-Agent": f"weirwatch/{__version__}"}
    if secret:
        signature = hmac.new(secret.encode(), body, hashlib.sha256).hexdigest()
        headers["X-Weirwatch-Signature"] = f"sha256={signature}"
    try:
        status = asyncio.run(_post(url, _checked_addresses(url, networks), body, headers))
    except TimeoutError:
        raise InputError(f"it gave no answer in {TIMEOUT_S:g} seconds") from None
    except (httpx.HTTPError, OSError):
        raise InputError("it broke off, or its answer was not HTTP") from None
    if not 200 <= status < 300:
        raise InputError(f"it answered with the status {status}")
