"""A final version as a data package."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from weirwatch_server.api.estimates import OwnVersion
from weirwatch_server.api.removal import OwnSite
from weirwatch_server.exports.downloads import MEDIA_TYPES, file_name
from weirwatch_server.exports.package.archive import PackageOptions, data_package
from weirwatch_server.exports.package.details import DetailsFields, details_of, save_details
from weirwatch_server.http_common.access import CurrentUser
from weirwatch_server.http_common.render import download
from weirwatch_server.http_common.session import Db

router = APIRouter()


@router.get("/sites/{site_id}/package-details")
def get_package_details(db: Db, site: OwnSite) -> DetailsFields:
    """The creator, licence, coordinates and field methods that the site's packages state."""
    return details_of(db, site)


@router.put("/sites/{site_id}/package-details")
def set_package_details(
    db: Db, user: CurrentUser, site: OwnSite, fields: DetailsFields
) -> DetailsFields:
    save_details(db, user, site, fields)
    return fields


@router.get("/versions/{final_version_id}/package.zip", response_class=Response)
def download_package(
    db: Db, version: OwnVersion, options: Annotated[PackageOptions, Query()]
) -> Response:
    """Tidy CSV files with their metadata in EML 2.2."""
    name = file_name(version.season, "data package.zip", version)
    return download(data_package(db, version, options), name, MEDIA_TYPES["zip"])
