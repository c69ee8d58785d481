"""`weirwatch edge check`."""

import typer

from weirwatch.console import JsonOption, print_json
from weirwatch_edge.commands.options import DEFAULT_CONFIG, ConfigOption


def check(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """Test the devices, disk, clock, broker and password, and say what to fix.

    It is safe beside a running agent. The exit status is 1 if anything needs fixing.

    Example: weirwatch edge check --config weirwatch.toml
    """
    from weirwatch_edge.config import load_config
    from weirwatch_edge.install.checks import Checkup, attempt

    settings, results = load_config(config), []
    for subject, one in Checkup(settings).checks():
        for finding in attempt(one):
            results.append({"subject": subject, **vars(finding)})
            if not as_json:
                print(f"{'ok ' if finding.ok else 'FIX'}  {subject}: {finding.text}", flush=True)
                print(f"     {finding.fix}\n" if finding.fix else "", end="")
    faults = sum(not result["ok"] for result in results)
    if as_json:
        print_json({"station": settings.station, "ok": not faults, "checks": results})
    else:
        print(f"To fix: {faults}." if faults else f"All is well with {settings.station}.")
    raise typer.Exit(1 if faults else 0)
