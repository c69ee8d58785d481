"""A package's metadata in EML 2.2.0. Elements are in the order that its schema requires."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Final

from weirwatch_server.exports.package.columns import definition, unit
from weirwatch_server.exports.package.details import DetailsFields
from weirwatch_server.exports.package.tables import MISSING, ColumnKind, DataTable
from weirwatch_server.report.xml import Element, node, xml_bytes

NAMESPACE: Final = "https://eml.ecoinformatics.org/eml-2.2.0"
EDI: Final = "https://pasta.edirepository.org"
# Each is on the list of formats that EDI's repository prefers.
_FORMATS: Final[dict[ColumnKind, str]] = {
    "year": "YYYY",
    "date": "YYYY-MM-DD",
    "local time": "YYYY-MM-DDThh:mm:ss",
    "utc time": "YYYY-MM-DDThh:mm:ss.sssZ",
}
LICENCES: Final = {
    "CC0-1.0": "Creative Commons Zero v1.0 Universal",
    "CC-BY-4.0": "Creative Commons Attribution 4.0 International",
}
LATIN_NAMES: Final = {
    "chinook": "Oncorhynchus tshawytscha",
    "coho": "Oncorhynchus kisutch",
    "steelhead": "Oncorhynchus mykiss",
    "sockeye": "Oncorhynchus nerka",
    "chum": "Oncorhynchus keta",
    "pink": "Oncorhynchus gorbuscha",
    "cutthroat": "Oncorhynchus clarkii",
    "atlantic_salmon": "Salmo salar",
    "brown_trout": "Salmo trutta",
    "bull_trout": "Salvelinus confluentus",
    "dolly_varden": "Salvelinus malma",
    "shad": "Alosa sapidissima",
}


@dataclass(frozen=True)
class Dataset:
    """All that the metadata says, but for the tables.

    Attributes:
        package_id: One that EDI reserved, such as edi.1234.1, or else a URN.
        files_url: The web folder from which a repository can fetch the files, if there is one.
        methods: A paragraph for each step.
    """

    package_id: str
    files_url: str
    title: str
    abstract: str
    place: str
    species: str
    keywords: Sequence[str]
    first: date
    last: date
    published: date
    methods: Sequence[str]
    software: str
    details: DetailsFields


def _party(tag: str, details: DetailsFields) -> Element:
    given = node("givenName", details.given_name) if details.given_name else None
    return node(
        tag,
        node("individualName", given, node("surName", details.surname))
        if details.surname
        else None,
        node("organizationName", details.organisation) if details.organisation else None,
        node("electronicMailAddress", details.email) if details.email else None,
    )


def _rights(licence: str) -> Iterator[Element]:
    if licence:
        name, url = LICENCES[licence], f"https://spdx.org/licenses/{licence}.html"
        yield node("intellectualRights", node("para", f"These data are released under {name}."))
        parts = node("licenseName", name), node("url", url), node("identifier", licence)
        yield node("licensed", *parts)


def _coverage(dataset: Dataset) -> Iterator[Element]:
    north, east = dataset.details.latitude, dataset.details.longitude
    if north is not None and east is not None:
        sides = {"west": east, "east": east, "north": north, "south": north}
        box = (node(f"{side}BoundingCoordinate", f"{at:.6f}") for side, at in sides.items())
        described = node("geographicDescription", dataset.place)
        yield node("geographicCoverage", described, node("boundingCoordinates", *box))
    ends = {"beginDate": dataset.first, "endDate": dataset.last}
    dates = (node(tag, node("calendarDate", day.isoformat())) for tag, day in ends.items())
    yield node("temporalCoverage", node("rangeOfDates", *dates))
    latin = LATIN_NAMES.get(dataset.species)
    rank = [node("taxonRankName", "species"), node("taxonRankValue", latin)] if latin else []
    common = node("commonName", dataset.species.replace("_", " "))
    yield node("taxonomicCoverage", node("taxonomicClassification", *rank, common))


def _scale(name: str, kind: ColumnKind) -> Element:
    if kind == "text":
        domain = node("textDomain", node("definition", definition(name)))
        return node("nominal", node("nonNumericDomain", domain))
    if kind == "number":
        measure = node("unit", node("standardUnit", unit(name)))
        scale = "interval" if unit(name) == "celsius" else "ratio"
        return node(scale, measure, node("numericDomain", node("numberType", "real")))
    return node("dateTime", node("formatString", _FORMATS[kind]))


def _attribute(name: str, kind: ColumnKind) -> Element:
    missing = node("code", MISSING), node("codeExplanation", "Not recorded, or not measured.")
    return node(
        "attribute",
        node("attributeName", name),
        node("attributeDefinition", definition(name)),
        node("measurementScale", _scale(name, kind)),
        node("missingValueCode", *missing),
    )


def _physical(table: DataTable, files_url: str) -> Element:
    text = node(
        "textFormat",
        node("numHeaderLines", 1),
        node("recordDelimiter", r"\r\n"),
        node("attributeOrientation", "column"),
        node("simpleDelimited", node("fieldDelimiter", ","), node("quoteCharacter", '"')),
    )
    url = node("url", f"{files_url.rstrip('/')}/{table.name}", function="download")
    checksum = hashlib.md5(table.content, usedforsecurity=False).hexdigest()
    return node(
        "physical",
        node("objectName", table.name),
        node("size", len(table.content), unit="byte"),
        node("authentication", checksum, method="MD5"),
        node("characterEncoding", "UTF-8"),
        node("dataFormat", text),
        node("distribution", node("online", url)) if files_url else None,
    )


def _data_table(table: DataTable, files_url: str) -> Element:
    names = map(str, table.frame.columns)
    return node(
        "dataTable",
        node("entityName", table.name),
        node("entityDescription", table.description),
        _physical(table, files_url),
        node("attributeList", *(_attribute(name, table.kind(name)) for name in names)),
        node("numberOfRecords", len(table.frame)),
    )


def _methods(dataset: Dataset) -> Element:
    *steps, last = (node("description", node("para", text)) for text in dataset.methods)
    maker = node("creator", node("organizationName", "The weirwatch project"))
    where = node("offline", node("mediumName", "Python package"))
    software = node(
        "software",
        node("title", "weirwatch"),
        maker,
        node("implementation", node("distribution", where)),
        node("version", dataset.software),
    )
    steps = [*(node("methodStep", step) for step in steps), node("methodStep", last, software)]
    return node("methods", *steps)


def eml_document(dataset: Dataset, tables: Sequence[DataTable]) -> bytes:
    """The XML that describes the dataset and each of its files."""
    described = node(
        "dataset",
        node("title", dataset.title),
        _party("creator", dataset.details),
        node("pubDate", dataset.published.isoformat()),
        node("language", "English"),
        node("abstract", node("para", dataset.abstract)),
        node("keywordSet", *(node("keyword", word) for word in dataset.keywords)),
        *_rights(dataset.details.licence),
        node("coverage", *_coverage(dataset)),
        _party("contact", dataset.details),
        _methods(dataset),
        *(_data_table(table, dataset.files_url) for table in tables),
    )
    attributes = {
        "xmlns:eml": NAMESPACE,
        "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
        "xsi:schemaLocation": f"{NAMESPACE} {NAMESPACE}/eml.xsd",
        "packageId": dataset.package_id,
        "system": "urn:uuid" if dataset.package_id.startswith("urn:") else EDI,
    }
    return xml_bytes(node("eml:eml", described, **attributes))
