"""`weirwatch edge`."""

import typer

from weirwatch_edge.commands import (
    bundle,
    check,
    init,
    replay,
    resend,
    run,
    simulate_camera,
    simulate_pictures,
    simulate_sonar,
    simulate_vaki,
    sniff,
    update,
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    help="Set up, test and run the computer at a weir.",
    epilog="Example: weirwatch edge init --server https://fish.example.org --code 7KQ2-M9XA-44TD",
)
for command in (
    init.init,
    check.check,
    run.run,
    sniff.sniff,
    replay.replay,
    bundle.bundle,
    resend.resend,
    update.update,
):
    app.command()(command)

simulators = typer.Typer(
    no_args_is_help=True,
    help="Simulated devices, for trying a station with no hardware.",
    epilog="Example: weirwatch edge simulate vaki",
)
simulators.command("vaki")(simulate_vaki.simulate)
simulators.command("camera")(simulate_camera.simulate)
simulators.command("sonar")(simulate_sonar.simulate)
simulators.command("pictures")(simulate_pictures.simulate)
app.add_typer(simulators, name="simulate")
