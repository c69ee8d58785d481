"""Users, and the roles that they hold on each river."""

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.accounts import throttle
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.accounts.hashing import hash_password
from weirwatch_server.accounts.logins import check_password
from weirwatch_server.core.fields import NewGrant, NewPassword, NewUser, UserFields
from weirwatch_server.store.models import Grant, Login, River, User


def find_user(db: Session, name: str) -> User:
    user = db.scalar(select(User).where(User.name == name.strip().lower()))
    if user is None:
        raise InputError(f"there is no user named {name}")
    return user


def create_user(db: Session, by: Actor, new: NewUser) -> User:
    if db.scalar(select(User.id).where(User.name == new.name)):
        raise InputError(f"there is already a user named {new.name}")
    user = User(**new.model_dump(exclude={"password"}), password_hash=hash_password(new.password))
    db.add(user)
    audit(db, by, "user.create", user, superuser=new.superuser)
    return user


def change_user(db: Session, by: Actor, user: User, fields: UserFields) -> None:
    changes = fields.model_dump(exclude_unset=True)
    if (
        user.superuser
        and user.active
        and False in (changes.get("superuser"), changes.get("active"))
    ):
        others = select(User.id).where(User.superuser, User.active, User.id != user.id)
        if db.scalar(others.limit(1)) is None:
            raise InputError(f"{user.name} is the only server admin; name another one first")
    for name, value in changes.items():
        setattr(user, name, value)
    if not user.active:
        db.execute(delete(Login).where(Login.user_id == user.id))
    audit(db, by, "user.change", user, **changes)


def set_password(db: Session, by: Actor, user: User, new: NewPassword) -> None:
    """Logs the user out everywhere."""
    user.password_hash = hash_password(new.password)
    db.execute(delete(Login).where(Login.user_id == user.id))
    throttle.forgive(db, user.name)
    audit(db, by, "user.password", user)


def change_own_password(
    db: Session, user: User, current: str, new: NewPassword, address: str
) -> None:
    if check_password(db, user.name, current, address) is None:
        raise InputError("the current password is wrong")
    set_password(db, user, user, new)


def grant_role(db: Session, by: Actor, river: River, new: NewGrant) -> Grant:
    user = find_user(db, new.user)
    for grant in user.grants:
        if (grant.river_id, grant.role) == (river.id, new.role):
            return grant
    grant = Grant(river_id=river.id, role=new.role)
    user.grants.append(grant)
    audit(db, by, "grant.create", river, user=user.name, role=new.role)
    return grant


def revoke_role(db: Session, by: Actor, grant: Grant) -> None:
    audit(db, by, "grant.revoke", grant.river, user=grant.user.name, role=grant.role)
    grant.user.grants.remove(grant)
    db.flush()
