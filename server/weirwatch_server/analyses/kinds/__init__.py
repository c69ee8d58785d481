"""Each module here that defines `KIND = Kind(...)` gets storage, a form, routes and a page."""

from functools import cache

from weirwatch.errors import InputError
from weirwatch_server.analyses.kind import Kind
from weirwatch_server.discovery import modules_in


@cache
def all_kinds() -> dict[str, Kind]:
    found = [module.KIND for module in modules_in(__name__) if hasattr(module, "KIND")]
    return {kind.name: kind for kind in sorted(found, key=lambda kind: kind.order)}


def kind_named(name: str) -> Kind:
    if name not in all_kinds():
        raise InputError(f"the kind of analysis must be one of {', '.join(all_kinds())}")
    return all_kinds()[name]
