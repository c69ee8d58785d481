"""The kinds of analysis. Each that is listed here gets storage, a form, routes and a page."""

from functools import cache

from weirwatch.errors import InputError
from weirwatch_server.analyses.kind import Kind


@cache
def all_kinds() -> dict[str, Kind]:
    """By name, in the order in which pages show them."""
    from weirwatch_server.analyses.kinds import carcass, harvest, hatchery, lifestage, routes, trap

    listed = (carcass, trap, hatchery, harvest, routes, lifestage)
    return {module.KIND.name: module.KIND for module in listed}


def kind_named(name: str) -> Kind:
    if name not in all_kinds():
        raise InputError(f"the kind of analysis must be one of {', '.join(all_kinds())}")
    return all_kinds()[name]
