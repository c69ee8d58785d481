"""`weirwatch admin`: setting a server up from its own computer. The pages can do the same."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from weirwatch.console import JsonOption, print_json, print_table
from weirwatch_server.commands import operations
from weirwatch_server.commands.options import BY, DATA, DataOption, tell

if TYPE_CHECKING:
    from sqlalchemy.orm import Session

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    help="Set up and look after a server, from its own computer.",
    epilog="Example: weirwatch admin add-user ada --server-admin",
)
RiverOption = Annotated[str, typer.Option(help="The river's name.")]
SiteOption = Annotated[str, typer.Option(help="The site's name.")]
WhichRiver = Annotated[str | None, typer.Option(help="If two rivers have a site of that name.")]


@contextmanager
def _session(data: Path, *, create: bool = False) -> Iterator["Session"]:
    from weirwatch_server.core.context import open_context

    with open_context(data, create=create) as context, context.session() as db:
        yield db


def _password() -> str:
    """Never an option, which would leave it in the shell's history."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().rstrip("\r\n")


@app.command()
def add_user(
    name: str,
    server_admin: Annotated[
        bool, typer.Option("--server-admin", help="Holds every role on every river.")
    ] = False,
    email: str = "",
    data: DataOption = DATA,
    as_json: JsonOption = False,
) -> None:
    """Add a user. The password is asked for, or read from standard input.

    Example: weirwatch admin add-user ada --server-admin
    """
    from weirwatch_server.accounts.users import create_user
    from weirwatch_server.core.fields import NewUser

    new = NewUser.check(name=name, password=_password(), superuser=server_admin, email=email)
    with _session(data, create=True) as db:
        user = create_user(db, BY, new)
    tell(as_json, f"Added {user.name}.", id=user.id, name=user.name)


@app.command()
def set_password(name: str, data: DataOption = DATA, as_json: JsonOption = False) -> None:
    """Give a user a new password, and log them out everywhere.

    Example: weirwatch admin set-password ada
    """
    from weirwatch_server.accounts import users
    from weirwatch_server.core.fields import NewPassword

    new = NewPassword.check(password=_password())
    with _session(data) as db:
        users.set_password(db, BY, user := users.find_user(db, name), new)
    tell(as_json, f"{user.name} has the new password.", name=user.name)


@app.command()
def grant(
    name: str,
    role: Literal["reader", "senior", "technician", "biologist", "admin"],
    river: RiverOption,
    data: DataOption = DATA,
    as_json: JsonOption = False,
) -> None:
    """Give a user a role on a river.

    Example: weirwatch admin grant ada biologist --river "Alder River"
    """
    from weirwatch_server.accounts.users import grant_role
    from weirwatch_server.core.fields import NewGrant
    from weirwatch_server.places import find_river

    with _session(data) as db:
        given = grant_role(db, BY, find_river(db, river), NewGrant.check(user=name, role=role))
    tell(as_json, f"{name} is {role} on {river}.", id=given.id)


@app.command()
def add_token(
    user: str,
    name: Annotated[str, typer.Option(help="What it is for.")] = "script",
    days: Annotated[int | None, typer.Option(help="Until it expires.")] = None,
    data: DataOption = DATA,
    as_json: JsonOption = False,
) -> None:
    """Print a new API token, which acts with the user's roles.

    Example: weirwatch admin add-token ada --name prometheus
    """
    from weirwatch_server.accounts.logins import create_token
    from weirwatch_server.accounts.users import find_user
    from weirwatch_server.core.fields import NewToken

    with _session(data) as db:
        new = NewToken.check(name=name, days=days)
        token, secret = create_token(db, BY, find_user(db, user), new)
    tell(as_json, secret, id=token.id, token=secret)


@app.command()
def add_site(
    name: str,
    river: Annotated[str, typer.Option(help="It is added too, if it is new.")],
    zone: Annotated[str, typer.Option(help="Such as America/Los_Angeles.")],
    data: DataOption = DATA,
    as_json: JsonOption = False,
) -> None:
    """Add a weir, ladder or trap.

    Example: weirwatch admin add-site "Alder Weir" --river "Alder River" --zone America/Vancouver
    """
    from weirwatch_server import places
    from weirwatch_server.core.fields import RiverFields, SiteFields
    from weirwatch_server.store.models import River, Site

    fields, of_river = SiteFields.check(name=name, timezone=zone), RiverFields.check(name=river)
    with _session(data, create=True) as db:
        on = places.river_named(db, river) or places.save_river(db, BY, River(), of_river)
        site = places.save_site(db, BY, Site(river_id=on.id), fields)
    tell(as_json, f"Added {site.name} on {on.name}.", id=site.id, river_id=on.id)


@app.command()
def add_season(
    name: str,
    site: SiteOption,
    start: Annotated[str, typer.Option("--from", help="The first day, as 2025-09-01.")],
    end: Annotated[str, typer.Option("--to", help="The last day.")],
    species: str = "chinook",
    river: WhichRiver = None,
    data: DataOption = DATA,
    as_json: JsonOption = False,
) -> None:
    """Add the days over which one species is totalled at a site.

    Example: weirwatch admin add-season 2025 --site "Alder Weir" --from 2025-09-01 --to 2025-12-31
    """
    from weirwatch_server.core.fields import SeasonFields
    from weirwatch_server.places import find_site, save_season
    from weirwatch_server.store.models import Season

    fields = SeasonFields.check(name=name, species=species, start=start, end=end)
    with _session(data) as db:
        season = save_season(db, BY, Season(site_id=find_site(db, site, river).id), fields)
    tell(as_json, f"Added {season.name}. Its page is /seasons/{season.id}.", id=season.id)


@app.command()
def add_station(
    name: str,
    site: SiteOption,
    password: Annotated[
        bool, typer.Option("--password", help="Print a password, for a config written by hand.")
    ] = False,
    river: WhichRiver = None,
    data: DataOption = DATA,
    as_json: JsonOption = False,
) -> None:
    """Add a weir computer, and print the one-time code that `weirwatch edge init` asks for.

    Example: weirwatch admin add-station alder-1 --site "Alder Weir"
    """
    from weirwatch_server.accounts import stations
    from weirwatch_server.core.fields import NewStation
    from weirwatch_server.places import find_site

    with _session(data) as db:
        new = NewStation.check(name=name)
        station = stations.create_station(db, BY, find_site(db, site, river), new)
        make = stations.new_station_password if password else stations.new_enrol_code
        secret, kind = make(db, BY, station), "password" if password else "code"
    text = f"Added {station.name}. Its {kind}, shown only this once: {secret}"
    tell(as_json, text, id=station.id, station=station.name, **{kind: secret})


@app.command("list")
def list_all(data: DataOption = DATA, as_json: JsonOption = False) -> None:
    """List the users, sites, seasons and stations.

    Example: weirwatch admin list
    """
    from sqlalchemy import select

    from weirwatch_server.store.models import River, Season, Site, Station, User

    at_site = Site.name.label("site")
    queries: dict[str, Any] = {
        "users": select(User.name, User.id, User.superuser.label("server_admin"), User.active),
        "sites": select(Site.name, Site.id, River.name.label("river"), Site.timezone).join(River),
        "seasons": select(Season.name, Season.id, at_site, Season.start, Season.end).join(Site),
        "stations": select(Station.name, Station.id, at_site, Station.last_contact)
        .join(Site)
        .where(~Station.uploads),
    }
    with _session(data) as db:
        found = {name: db.execute(query).mappings().all() for name, query in queries.items()}
    if as_json:
        print_json(found)
        return
    for name, rows in found.items():
        if rows:
            print_table(
                list(map(str, rows[0])), (list(row.values()) for row in rows), name.capitalize()
            )
        else:
            print(f"No {name} yet.")


for command in operations.COMMANDS:
    app.command(rich_help_panel="Upkeep")(command)
