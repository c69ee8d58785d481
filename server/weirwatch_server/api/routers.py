"""Every router of the API, by the heading under which its routes are listed."""

from typing import Final

from weirwatch_server.api import (
    accounts,
    alerts,
    analyses,
    bundles,
    carcasses,
    description,
    equipment,
    estimates,
    events,
    evidence,
    learning,
    oversight,
    places,
    reader_tests,
    reconciliation,
    review,
    station,
    stations,
    uploads,
    visits,
)

ROUTERS: Final = {
    "accounts": accounts.router,
    "alerts": alerts.router,
    "analyses": analyses.router,
    "bundles": bundles.router,
    "carcasses": carcasses.router,
    "description": description.router,
    "equipment": equipment.router,
    "estimates": estimates.router,
    "events": events.router,
    "evidence": evidence.router,
    "classifier": learning.router,
    "oversight": oversight.router,
    "places": places.router,
    "reader_tests": reader_tests.router,
    "reconciliation": reconciliation.router,
    "review": review.router,
    "for stations": station.router,
    "stations": stations.router,
    "uploads": uploads.router,
    "visits": visits.router,
}
