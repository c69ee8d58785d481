"""Forms that come back with what was typed, and the reason, when they are refused."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

from fastapi import Depends, Request, Response
from pydantic import Field
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.core.fields import Fields
from weirwatch_server.http_common.render import MAX_FIELDS
from weirwatch_server.seasons.evidence.doubts import DoubtError


class PageForm(Fields):
    """The hidden boxes of every form, for a route that takes its form as a model."""

    csrf_token: str = Field("", exclude=True)
    form_key: str = Field("", exclude=True)


async def _typed(request: Request) -> dict[str, str]:
    form = await request.form(max_fields=MAX_FIELDS)
    texts = {name: value.strip() for name, value in form.items() if isinstance(value, str)}
    return {
        name: value for name, value in texts.items() if value and name not in PageForm.model_fields
    }


# The boxes that were filled in.
Typed = Annotated[dict[str, str], Depends(_typed)]


@dataclass(frozen=True)
class Refused:
    """One of a page's forms, if any was refused."""

    form: str = ""
    error: str = ""
    typed: dict[str, str] = field(default_factory=dict)
    doubted: bool = False  # it is not wrong, and may be confirmed

    def of(self, form: str, **usual: Any) -> Self:
        """What to show in this form: the error and what was typed, or else the usual values."""
        return self if form == self.form else type(self)(form, "", usual)


def attempt(
    db: Session,
    form: str,
    typed: dict[str, str],
    act: Callable[[], Response],
    page: Callable[[Refused], Response],
) -> Response:
    try:
        return act()
    except InputError as error:
        db.rollback()
        name, colon, cause = str(error).partition(": ")
        message = f"{name.replace('_', ' ')}{colon}{cause}" if colon else name
        doubted = isinstance(error, DoubtError)
        response = page(Refused(form, message[:1].upper() + message[1:], typed, doubted))
        response.status_code = 422
        return response


def pairs(text: str, what: str) -> dict[str, str]:
    """From one box that holds, say, `chinook = 5.1, coho = 4.8`."""
    found = {}
    for part in filter(str.strip, re.split(r"[,;\n]", text)):
        name, equals, value = map(str.strip, part.partition("="))
        if not (name and equals and value) or name in found:
            raise InputError(f"{what}: write each once, as name = value, with commas between")
        found[name] = value
    return found


def pairs_text(values: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())
