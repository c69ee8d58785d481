"""`weirwatch edge run`."""

from weirwatch.console import JsonOption, print_json
from weirwatch_edge.commands.options import DEFAULT_CONFIG, ConfigOption


def run(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """Count from the station's devices and report to the server, until stopped.

    Example: weirwatch edge run --config weirwatch.toml
    """
    from weirwatch_edge.agent import Agent
    from weirwatch_edge.config import load_config
    from weirwatch_edge.service import log_to, on_stop_signal

    settings = load_config(config)
    settings.use_weights()
    agent = Agent(settings)
    log_to(settings.data)
    on_stop_signal(agent.stop)
    if as_json:
        sources = [source.name for source in settings.sources]
        print_json({"station": settings.station, "data": settings.data, "sources": sources})
        print(end="", flush=True)
    agent.run()
