"""Logging a browser in and out, and the tokens that scripts use instead."""

import re
from datetime import timedelta
from typing import Final

from sqlalchemy import delete, select
from sqlalchemy.orm import Session, joinedload

from weirwatch_server.accounts import throttle
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.accounts.hashing import digest, new_secret, password_matches
from weirwatch_server.core.fields import USER_NAME_PATTERN, NewToken
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Login, Token, User

LOGIN_LIFETIME: Final = timedelta(days=14)
_USE_NOTED_EVERY: Final = timedelta(minutes=10)


def check_password(db: Session, name: str, password: str, address: str) -> User | None:
    """The user whose password this is. Throttled, and a wrong try is committed to the trail."""
    name = name.strip().lower()
    if not re.fullmatch(USER_NAME_PATTERN, name):
        name = "?"
    throttle.begin_attempt(db, name, address)
    user = db.scalar(select(User).where(User.name == name, User.active))
    if password_matches(user.password_hash if user else None, password):
        throttle.forgive(db, name, address)
        return user
    # An unknown name is left out: it is often a password typed in the wrong box.
    audit(db, "unknown", "login.fail", user, address=address)
    db.commit()
    return None


def start_login(db: Session, user: User, address: str) -> str:
    """Returns the secret for the browser's cookie."""
    secret = new_secret()
    db.execute(delete(Login).where(Login.expires_at < now()))
    db.add(Login(user_id=user.id, secret_hash=digest(secret), expires_at=now() + LOGIN_LIFETIME))
    audit(db, user, "login.start", user, address=address)
    return secret


def end_login(db: Session, secret: str) -> None:
    db.execute(delete(Login).where(Login.secret_hash == digest(secret)))


def user_of_login(db: Session, secret: str) -> User | None:
    query = select(User).join(Login).options(joinedload(User.grants))
    query = query.where(Login.secret_hash == digest(secret), Login.expires_at > now(), User.active)
    return db.scalars(query).unique().one_or_none()


def create_token(db: Session, by: Actor, user: User, new: NewToken) -> tuple[Token, str]:
    """Returns the token and its secret, which cannot be shown again."""
    secret = f"ww_{new_secret()}"
    expires_at = None if new.days is None else now() + timedelta(days=new.days)
    token = Token(user_id=user.id, name=new.name, secret_hash=digest(secret), expires_at=expires_at)
    db.add(token)
    audit(db, by, "token.create", token, user=user.name, expires_at=expires_at)
    return token, secret


def revoke_token(db: Session, by: Actor, token: Token) -> None:
    if token.revoked_at is None:
        token.revoked_at = now()
        audit(db, by, "token.revoke", token, user=token.user.name)


def user_of_token(db: Session, secret: str) -> User | None:
    query = select(Token).options(joinedload(Token.user).joinedload(User.grants))
    token = db.scalars(query.where(Token.secret_hash == digest(secret))).unique().one_or_none()
    if token is None or token.revoked_at or not token.user.active:
        return None
    if token.expires_at is not None and token.expires_at <= now():
        return None
    if token.last_used_at is None or now() - token.last_used_at > _USE_NOTED_EVERY:
        token.last_used_at = now()
        db.commit()
    return token.user
