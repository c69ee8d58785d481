"""`weirwatch edge run`."""

import os

import typer

from weirwatch.console import JsonOption, print_json
from weirwatch_edge.commands.options import DEFAULT_CONFIG, ConfigOption


def run(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """Count from the station's devices and report to the server, until stopped.

    Example: weirwatch edge run --config weirwatch.toml
    """
    from weirwatch_edge.config import load_config
    from weirwatch_edge.management.supervisor import Supervisor, stop_with_supervisor
    from weirwatch_edge.management.updates import WHEEL_VARIABLE
    from weirwatch_edge.service import log_to, on_stop_signal

    settings, supervised = load_config(config), WHEEL_VARIABLE in os.environ
    if as_json:
        sources = [source.name for source in settings.sources]
        print_json({"station": settings.station, "data": settings.data, "sources": sources})
        print(end="", flush=True)
    if settings.updates != "none" and not supervised:
        supervisor = Supervisor(settings, config)
        on_stop_signal(supervisor.stop)
        raise typer.Exit(supervisor.run())

    from weirwatch_edge.agent import Agent

    settings.use_weights()
    agent = Agent(settings)
    log_to(settings.data)
    on_stop_signal(agent.stop)
    if supervised:
        stop_with_supervisor(agent.stop)
    agent.run()
