"""`weirwatch serve`."""

import sys
from typing import Annotated

import typer

from weirwatch.console import JsonOption, print_json
from weirwatch_server.commands.options import DATA, DataOption


def serve(
    data: DataOption = DATA,
    port: Annotated[
        int | None, typer.Option(help="For pages and the API.", show_default="8000")
    ] = None,
    mqtt_port: Annotated[
        int | None, typer.Option(help="For the embedded broker.", show_default="1883")
    ] = None,
    host: Annotated[
        str | None,
        typer.Option(help="0.0.0.0 lets other computers connect.", show_default="127.0.0.1"),
    ] = None,
    database: Annotated[
        str | None, typer.Option(help="postgresql://USER@HOST/NAME", show_default="SQLite")
    ] = None,
    broker: Annotated[
        str | None, typer.Option(help="mqtt://USER:PASSWORD@HOST:1883", show_default="embedded")
    ] = None,
    worker: Annotated[
        bool, typer.Option("--worker", help="Only store a share of the broker's messages.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Run the server: broker, ingest, pages and API.

    Each option can also be set in server.toml in the data folder, or as WEIRWATCH_PORT and so on.

    Example: weirwatch serve --data weirwatch-data --port 8000 --mqtt-port 1883
    """
    from sqlalchemy import select

    from weirwatch.pretrained.weights import configure_weights
    from weirwatch_server.accounts.stations import broker_address, server_address
    from weirwatch_server.core.context import open_context
    from weirwatch_server.runtime.server import prepare_process, run_server, run_worker
    from weirwatch_server.store.models import User

    def ready() -> None:
        settings = context.settings
        facts = {
            "url": None if worker else server_address(settings),
            "broker": broker_address(settings, settings.host),
            "database": str(context.database),
        }
        if as_json:
            print_json(facts)
        else:
            print("weirwatch is running. Ctrl-C stops it.")
            print("\n".join(f"  {name:9} {value}" for name, value in facts.items() if value))
            if not (worker or has_users):
                print("No one can log in yet. In another terminal, add the first admin:")
                print(f'  weirwatch admin add-user NAME --server-admin --data "{data}"')
        sys.stdout.flush()

    prepare_process()
    flags = {"port": port, "mqtt_port": mqtt_port, "host": host}
    with open_context(data, create=True, database=database, broker=broker, **flags) as context:
        configure_weights(data=context.settings.data)
        with context.session() as db:
            has_users = db.scalar(select(User.id).limit(1)) is not None
        (run_worker if worker else run_server)(context, ready)
