"""For admins: the server's users, and who holds which role on a river."""

from typing import Annotated

from fastapi import APIRouter, Request, Response
from sqlalchemy import select
from sqlalchemy.orm import Session, selectinload

from weirwatch_server.accounts import users
from weirwatch_server.core.fields import NewGrant, NewPassword, NewUser, UserFields
from weirwatch_server.http_common.access import CurrentUser, Superuser, allow
from weirwatch_server.http_common.render import redirect, render
from weirwatch_server.http_common.session import Db
from weirwatch_server.store.models import Grant, River, User
from weirwatch_server.web.account import Secret, live_tokens
from weirwatch_server.web.forms import Refused, Typed, attempt

router = APIRouter()
NamedUser = Annotated[User, allow(User, "admin")]
OwnRiver = Annotated[River, allow(River, "admin")]


def _users(request: Request, db: Session, refused: Refused) -> Response:
    query = select(User).order_by(User.active.desc(), User.name).options(selectinload(User.grants))
    return render(request, "accounts/users.html", people=db.scalars(query).all(), refused=refused)


@router.get("/users")
def list_users(request: Request, db: Db, _admin: Superuser) -> Response:
    return _users(request, db, Refused())


@router.post("/users")
def add_user(
    request: Request, db: Db, admin: Superuser, typed: Typed, password: Secret = ""
) -> Response:
    typed.pop("password", None)

    def act() -> Response:
        user = users.create_user(db, admin, NewUser.check(**typed, password=password))
        return redirect("/users", f"Added {user.name}. Give roles on a river's People tab.")

    return attempt(db, "user", typed, act, lambda refused: _users(request, db, refused))


def _user(request: Request, db: Session, person: User, refused: Refused) -> Response:
    tokens = live_tokens(db, person)
    return render(request, "accounts/user.html", person=person, tokens=tokens, refused=refused)


@router.get("/users/{user_id}")
def user_page(request: Request, db: Db, _admin: Superuser, person: NamedUser) -> Response:
    return _user(request, db, person, Refused())


@router.post("/users/{user_id}")
def change_user(
    request: Request, db: Db, admin: Superuser, person: NamedUser, typed: Typed
) -> Response:
    def act() -> Response:
        # A box left empty, or not ticked, is absent from the form.
        cleared = {"full_name": "", "email": "", "superuser": False, "active": False}
        users.change_user(db, admin, person, UserFields.check(**cleared | typed))
        return redirect(f"/users/{person.id}", "Saved.")

    return attempt(db, "user", typed, act, lambda refused: _user(request, db, person, refused))


@router.post("/users/{user_id}/password")
def set_password(
    request: Request, db: Db, admin: Superuser, person: NamedUser, password: Secret = ""
) -> Response:
    def act() -> Response:
        users.set_password(db, admin, person, NewPassword.check(password=password))
        return redirect(f"/users/{person.id}", f"{person.name} has the new password.")

    return attempt(db, "password", {}, act, lambda refused: _user(request, db, person, refused))


def _people(request: Request, db: Session, river: River, refused: Refused) -> Response:
    query = select(Grant).join(User).where(Grant.river_id == river.id).order_by(User.name)
    grants = db.scalars(query).all()
    return render(request, "accounts/people.html", river=river, grants=grants, refused=refused)


@router.get("/rivers/{river_id}/people")
def river_people(request: Request, db: Db, river: OwnRiver) -> Response:
    return _people(request, db, river, Refused())


@router.post("/rivers/{river_id}/people")
def grant_role(
    request: Request, db: Db, admin: CurrentUser, river: OwnRiver, typed: Typed
) -> Response:
    def act() -> Response:
        users.grant_role(db, admin, river, NewGrant.check(**typed))
        return redirect(f"/rivers/{river.id}/people", "The role is given.")

    return attempt(db, "grant", typed, act, lambda refused: _people(request, db, river, refused))


@router.post("/grants/{grant_id}/revoke")
def revoke_role(
    db: Db, admin: CurrentUser, grant: Annotated[Grant, allow(Grant, "admin")]
) -> Response:
    river_id = grant.river_id
    users.revoke_role(db, admin, grant)
    back = f"/rivers/{river_id}/people" if admin.may(river_id, "admin") else "/"
    return redirect(back, "The role is taken away.")
