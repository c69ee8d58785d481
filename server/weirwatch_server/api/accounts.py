"""You, your tokens, other users and their roles."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Request
from pydantic import AliasPath, Field
from sqlalchemy import select
from sqlalchemy.orm import selectinload

from weirwatch_server.accounts import logins, users
from weirwatch_server.core.fields import NewGrant, NewPassword, NewToken, NewUser, UserFields
from weirwatch_server.http_common.access import CurrentUser, Superuser, allow, own
from weirwatch_server.http_common.paging import Page, Paging, Shown
from weirwatch_server.http_common.session import Db, address_of
from weirwatch_server.store.models import Grant, River, Role, Token, User

router = APIRouter()
# A user belongs to no river, so only a server admin passes this.
NamedUser = Annotated[User, allow(User, "admin")]


class GrantShown(Shown):
    id: int
    user_name: str = Field(validation_alias=AliasPath("user", "name"))
    river_id: int
    role: Role


class UserShown(Shown):
    id: int
    name: str
    full_name: str
    email: str
    superuser: bool
    active: bool
    grants: list[GrantShown]


class TokenShown(Shown):
    id: int
    name: str
    created_at: datetime
    expires_at: datetime | None
    last_used_at: datetime | None
    revoked_at: datetime | None


class TokenMade(TokenShown):
    secret: str


class PasswordChange(NewPassword):
    current: str


@router.get("/me", response_model=UserShown)
def me(user: CurrentUser) -> User:
    return user


@router.put("/me/password", status_code=204)
def change_my_password(request: Request, db: Db, user: CurrentUser, change: PasswordChange) -> None:
    """Logs your browsers out. Tokens keep working."""
    users.change_own_password(db, user, change.current, change, address_of(request))


@router.get("/tokens", response_model=Page[TokenShown])
def list_my_tokens(db: Db, user: CurrentUser, paging: Paging) -> Any:
    return paging.of(db, select(Token).filter_by(user_id=user.id))


@router.post("/tokens", status_code=201)
def add_token(db: Db, user: CurrentUser, new: NewToken) -> TokenMade:
    """The secret is shown only this once. It acts with all your roles."""
    token, secret = logins.create_token(db, user, user, new)
    return TokenMade(**vars(TokenShown.model_validate(token)), secret=secret)


@router.delete("/tokens/{token_id}", status_code=204)
def revoke_token(db: Db, user: CurrentUser, token: Annotated[Token, own(Token)]) -> None:
    logins.revoke_token(db, user, token)


@router.get("/users", response_model=Page[UserShown])
def list_users(db: Db, _admin: Superuser, paging: Paging) -> Any:
    return paging.of(db, select(User).options(selectinload(User.grants)))


@router.post("/users", response_model=UserShown, status_code=201)
def add_user(db: Db, admin: Superuser, new: NewUser) -> User:
    return users.create_user(db, admin, new)


@router.patch("/users/{user_id}", response_model=UserShown)
def change_user(db: Db, admin: Superuser, user: NamedUser, fields: UserFields) -> User:
    """A user is never deleted, because readings name them. Set `active` to false."""
    users.change_user(db, admin, user, fields)
    return user


@router.put("/users/{user_id}/password", status_code=204)
def set_password(db: Db, admin: Superuser, user: NamedUser, new: NewPassword) -> None:
    users.set_password(db, admin, user, new)


@router.get("/users/{user_id}/tokens", response_model=Page[TokenShown])
def list_user_tokens(db: Db, _admin: Superuser, user: NamedUser, paging: Paging) -> Any:
    return paging.of(db, select(Token).filter_by(user_id=user.id))


@router.get("/rivers/{river_id}/grants", response_model=Page[GrantShown])
def list_grants(db: Db, river: Annotated[River, allow(River, "admin")], paging: Paging) -> Any:
    return paging.of(db, select(Grant).filter_by(river_id=river.id))


@router.post("/rivers/{river_id}/grants", response_model=GrantShown, status_code=201)
def grant_role(
    db: Db, admin: CurrentUser, river: Annotated[River, allow(River, "admin")], new: NewGrant
) -> Grant:
    return users.grant_role(db, admin, river, new)


@router.delete("/grants/{grant_id}", status_code=204)
def revoke_role(db: Db, admin: CurrentUser, grant: Annotated[Grant, allow(Grant, "admin")]) -> None:
    users.revoke_role(db, admin, grant)
