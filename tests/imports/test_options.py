"""A command and the server's form for the same estimate offer the same defaults and ranges."""

import inspect

import pytest

from weirwatch_server.analyses.kinds import carcass, harvest, hatchery, lifestage, routes, trap
from weirwatch_server.commands import carcass as carcass_command
from weirwatch_server.commands.counter import counter
from weirwatch_server.commands.harvest import harvest as harvest_command
from weirwatch_server.commands.hatchery import hatchery as hatchery_command
from weirwatch_server.commands.lifestage import lifestage as lifestage_command
from weirwatch_server.commands.routes import routes as routes_command
from weirwatch_server.commands.trap import trap as trap_command
from weirwatch_server.seasons.settings import EstimateOptions


@pytest.mark.parametrize(
    ("function", "form"),
    [
        (counter, EstimateOptions),
        (trap_command, trap.KIND.options),
        (carcass_command.carcass, carcass.KIND.options),
        (harvest_command, harvest.KIND.options),
        (hatchery_command, hatchery.KIND.options),
        (lifestage_command, lifestage.KIND.options),
        (routes_command, routes.KIND.options),
    ],
)
def test_numbers_have_one_default_and_one_range(function, form):
    fields, compared = form.model_json_schema()["properties"], 0
    for name, parameter in inspect.signature(function).parameters.items():
        field = fields.get(name, {})
        if field.get("type") in ("integer", "number"):
            compared += 1
            (option,) = parameter.annotation.__metadata__
            assert (parameter.default, option.min) == (field["default"], field["minimum"]), name
            # A seed may be larger on the command line than JSON can hold.
            assert name == "seed" or option.max == field["maximum"], name
    assert compared
