"""Who may call a route. Everything is closed until a route names a rule:

    def finalise(db: Db, season: Annotated[Season, allow(Season, "biologist")]): ...

A route with no rule is refused, and so is one with an `_id` in its path that no rule checks.
"""

import inspect
import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Final, Literal, TypeVar

from fastapi import Depends, HTTPException, Path, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.dependencies.models import Dependant
from fastapi.security import (
    HTTPAuthorizationCredentials,
    HTTPBasic,
    HTTPBasicCredentials,
    HTTPBearer,
)
from sqlalchemy.orm import Session

from weirwatch_server.accounts.logins import user_of_login, user_of_token
from weirwatch_server.accounts.stations import station_of_password
from weirwatch_server.http_common.csrf import LOGIN_COOKIE, offered_token, require_token
from weirwatch_server.http_common.session import Ctx, Db
from weirwatch_server.store.base import MAX_ID, Base
from weirwatch_server.store.models import Role, Station, User
from weirwatch_server.store.rivers import river_id_of

log = logging.getLogger(__name__)
ROLE_TITLES: Final[dict[Role, str]] = {
    "reader": "reader",
    "senior": "senior reader",
    "technician": "technician",
    "biologist": "biologist",
    "admin": "admin",
}
_Check = TypeVar("_Check", bound=Callable[..., Any])


@dataclass(frozen=True)
class Rule:
    kind: Literal["public", "user", "somewhere", "river", "owner", "superuser", "station"]
    roles: tuple[Role, ...] = ()
    model: type[Base] | None = None
    parameter: str | None = None


_RULES: dict[object, Rule] = {}


def _rule(rule: Rule) -> Callable[[_Check], _Check]:
    def register(check: _Check) -> _Check:
        _RULES[check] = rule
        return check

    return register


def rules_of(dependant: Dependant) -> Iterator[Rule]:
    for dependency in dependant.dependencies:
        if dependency.call in _RULES:
            yield _RULES[dependency.call]
        yield from rules_of(dependency)


def missing_rule(path: str, dependant: Dependant) -> str | None:
    """Why the route may not be served, if so."""
    rules = list(rules_of(dependant))
    if not rules:
        return "it names no access rule"
    if any(rule.kind in ("superuser", "station") for rule in rules):
        return None
    unchecked = set(re.findall(r"\{(\w+_id|id)\b", path)) - {rule.parameter for rule in rules}
    return f"no access rule checks {', '.join(sorted(unchecked))}" if unchecked else None


async def closed_by_default(request: Request) -> None:
    route = request.scope["route"]
    if reason := missing_rule(route.path, route.dependant):
        log.error("%s is refused because %s", route.path, reason)
        raise HTTPException(403, f"This route is closed because {reason}.")


@_rule(Rule("public"))
async def _anyone() -> None:
    return None


_BEARER = HTTPBearer(auto_error=False, scheme_name="token")
_BASIC = HTTPBasic(auto_error=False, scheme_name="station")


@_rule(Rule("user"))
def _user(
    request: Request,
    db: Db,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)],
    csrf: Annotated[str, Depends(offered_token)],
) -> User:
    user = None
    if bearer is not None:
        user = user_of_token(db, bearer.credentials)
    elif (cookie := request.cookies.get(LOGIN_COOKIE)) and (user := user_of_login(db, cookie)):
        require_token(request, cookie, csrf)
    if user is None:
        raise HTTPException(401, "Log in, or send a token.", {"WWW-Authenticate": "Bearer"})
    request.state.user = user
    return user


CurrentUser = Annotated[User, Depends(_user)]


@_rule(Rule("superuser"))
async def _superuser(user: CurrentUser) -> User:
    if not user.superuser:
        raise HTTPException(403, "Only a server admin may do this.")
    return user


@_rule(Rule("station"))
def _station(db: Db, basic: Annotated[HTTPBasicCredentials | None, Depends(_BASIC)]) -> Station:
    station = station_of_password(db, basic.username, basic.password) if basic else None
    if station is None:
        headers = {"WWW-Authenticate": 'Basic realm="station"'}
        raise HTTPException(401, "The station's name or password is wrong.", headers)
    return station


@_rule(Rule("station"))
async def _station_id(
    request: Request, context: Ctx, basic: Annotated[HTTPBasicCredentials | None, Depends(_BASIC)]
) -> int:
    def check() -> int:
        with context.session() as db:
            return _station(db, basic).id

    async with request.app.state.connections:
        return await run_in_threadpool(check)


# Holds no database connection afterwards, for a route that then waits on a slow link.
StationId = Annotated[int, Depends(_station_id)]
PUBLIC: Final = Depends(_anyone)
Superuser = Annotated[User, Depends(_superuser)]
CurrentStation = Annotated[Station, Depends(_station)]
# Leaves a row by its owner or river unseen, whether or not it exists.
_NOT_FOUND: Final = "There is no such thing on your rivers."


def _needs(roles: tuple[Role, ...]) -> HTTPException:
    titles = " or ".join(ROLE_TITLES[role] for role in roles)
    return HTTPException(
        403, f"This needs the role of {titles}." if roles else "You have no role yet."
    )


_Row = TypeVar("_Row", bound=Base)


def fetch(db: Session, user: User, model: type[_Row], row_id: int, *roles: Role) -> _Row:
    """The row, if the user has one of the roles on its river. For an id in a body or query."""
    row = db.get(model, row_id) if 0 < row_id <= MAX_ID else None
    if row is not None and user.superuser:
        return row
    river_id = river_id_of(db, row)
    if row is None or river_id is None or not user.may(river_id):
        raise HTTPException(404, _NOT_FOUND)
    if not user.may(river_id, *roles):
        raise _needs(roles)
    return row


def _from_path(rule: Rule, load: Callable[[Session, User, int], object]) -> Any:
    parameter = str(rule.parameter)

    def check(db: Db, user: CurrentUser, **path: int) -> object:
        return load(db, user, path[parameter])

    signature = inspect.signature(check)
    number = inspect.Parameter(
        parameter, inspect.Parameter.KEYWORD_ONLY, annotation=Annotated[int, Path(ge=0, le=MAX_ID)]
    )
    parameters = [*list(signature.parameters.values())[:2], number]
    check.__dict__["__signature__"] = signature.replace(parameters=parameters)
    return Depends(_rule(rule)(check))


def _parameter_for(model: type[Base]) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", "_", model.__name__).lower() + "_id"


def allow(model: type[Base], *roles: Role, parameter: str | None = None) -> Any:
    """Loads the row named in the path, as {season_id} for a Season, for a user with one of the
    roles on its river. With no roles, any role will do."""
    rule = Rule("river", roles, model, parameter or _parameter_for(model))
    return _from_path(rule, lambda db, user, row_id: fetch(db, user, model, row_id, *roles))


def own(model: type[Base]) -> Any:
    """Loads the row named in the path, for the user whose `user_id` it has, or a server admin."""

    def load(db: Session, user: User, row_id: int) -> object:
        row = db.get(model, row_id)
        if row is None or not (user.superuser or getattr(row, "user_id", None) == user.id):
            raise HTTPException(404, _NOT_FOUND)
        return row

    return _from_path(Rule("owner", (), model, _parameter_for(model)), load)


def somewhere(*roles: Role) -> Any:
    """The user, who has one of the roles on some river. The route filters what it lists."""

    @_rule(Rule("somewhere", roles))
    async def check(user: CurrentUser) -> User:
        if not user.may_somewhere(*roles):
            raise _needs(roles)
        return user

    return Depends(check)
