"""Sends a message by email, through the mail server that the settings name."""

import re
import smtplib
import socket
from contextlib import closing, suppress
from datetime import datetime
from email.message import EmailMessage
from email.utils import format_datetime
from typing import Final
from urllib.parse import SplitResult, unquote, urlsplit

from weirwatch.errors import InputError
from weirwatch.tls import client_context
from weirwatch_server.settings import Settings
from weirwatch_server.stations.alerts.messages import Message

TIMEOUT_S: Final = 20
_PORTS: Final = {"smtp": 25, "smtps": 465}
_ADDRESS: Final = re.compile(r"[\w+'%-]+(\.[\w+'%-]+)*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*", re.ASCII)


def is_mail_address(text: str) -> bool:
    return len(text) <= 254 and _ADDRESS.fullmatch(text) is not None


def mail_server(settings: Settings) -> tuple[SplitResult, int]:
    """Its address and port, or an error that says what the settings lack."""
    if not settings.smtp:
        raise InputError("no email can be sent until smtp and mail_from are set in server.toml")
    if not is_mail_address(settings.mail_from):
        raise InputError("no email can be sent until mail_from in server.toml is an address")
    with suppress(ValueError):
        url = urlsplit(settings.smtp)
        if url.scheme in _PORTS and url.hostname:
            return url, url.port or _PORTS[url.scheme]
    raise InputError("smtp in server.toml must look like smtp://USER:PASSWORD@HOST:587")


def _letter(sender: str, address: str, message: Message, written: datetime) -> EmailMessage:
    letter = EmailMessage()
    letter["From"], letter["To"] = f"weirwatch <{sender}>", address
    # The library would decode "=?" in a river's name as an encoded header, line breaks and all.
    letter["Subject"] = " ".join(message.subject.replace("=?", "= ?").split())
    letter["Date"] = format_datetime(written)
    letter["Message-ID"] = f"<{message.id}@{sender.partition('@')[2]}>"
    letter["Auto-Submitted"] = "auto-generated"
    letter.set_content(message.text, cte="quoted-printable")
    return letter


def _connect(url: SplitResult, port: int) -> smtplib.SMTP:
    host, own_name = str(url.hostname), socket.gethostname()
    if url.scheme == "smtp":
        return smtplib.SMTP(host, port, own_name, TIMEOUT_S)
    trust = client_context()
    return smtplib.SMTP_SSL(host, port, own_name, timeout=TIMEOUT_S, context=trust)


def _secure(link: smtplib.SMTP, url: SplitResult) -> None:
    """A password goes only to a verified server. An open relay is often self-signed."""
    link.ehlo_or_helo_if_needed()
    if url.scheme == "smtp" and url.username:
        link.starttls(context=client_context())
    elif url.scheme == "smtp" and link.has_extn("starttls"):
        link.starttls()
    if url.username:
        link.login(unquote(url.username), unquote(url.password or ""))


def send_mail(settings: Settings, address: str, message: Message, written: datetime) -> None:
    url, port = mail_server(settings)
    letter = _letter(settings.mail_from, address, message, written)
    try:
        with closing(_connect(url, port)) as link:
            _secure(link, url)
            link.send_message(letter, settings.mail_from, [address])
            with suppress(OSError):
                link.quit()
    except smtplib.SMTPRecipientsRefused:
        raise InputError("the mail server refused this address") from None
    except smtplib.SMTPAuthenticationError:
        raise InputError("the mail server refused the login in server.toml") from None
    except smtplib.SMTPResponseException as error:
        raise InputError(f"the mail server answered with the code {error.smtp_code}") from None
    except OSError as error:
        raise InputError(f"the mail server cannot be used: {error.strerror or error}") from None
