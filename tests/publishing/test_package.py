"""A final version's data package, checked by EDI's own validator and against its files."""

import hashlib
import io
import json
import re
import zipfile
from xml.etree import ElementTree

import pytest
from emlvp.parser import Parser
from emlvp.validator import Validator, schema_path
from fastapi.testclient import TestClient

from tests.conftest import CHECKOUT
from tests.publishing.helpers import FALL, FISH, csv_rows
from tests.seasons.helpers import API, DAILY, TRIALS, estimate, finalised, upload
from weirwatch_server.core.context import open_context
from weirwatch_server.runtime.app import create_app
from weirwatch_server.store.models import River

DETAILS = {
    "surname": "O'Neil & <Sons>",
    "organisation": "Alder Fisheries",
    "email": "weir@example.org",
    "licence": "CC-BY-4.0",
    "latitude": 39.2,
    "longitude": -121.4,
    "field_methods": "A picket weir.\x0b\n\nCleaned daily.",
}
EVIDENCE = {
    "trials.csv": TRIALS,
    "conditions.csv": "date,flow_cfs,temperature_c,turbidity_ntu\n2024-10-01,800,-0.5,\n",
    "outages.csv": 'start,end,reason\n2024-10-02 01:00,2024-10-02 03:00,"weed,\nand ""logs"""\n',
}


def opened(answer):
    """The metadata and the tables, once the schema and each file's description are found true."""
    assert answer.status_code == 200, answer.text
    archive = zipfile.ZipFile(io.BytesIO(answer.content))
    text = archive.read("eml.xml").decode()
    Validator(f"{schema_path()}/EML2.2.0/xsd/eml.xsd").validate(text)
    Parser().parse(text)
    eml, tables = ElementTree.fromstring(text), {}
    for table in eml.iter("dataTable"):
        content = archive.read(name := table.findtext("physical/objectName"))
        rows = tables[name] = csv_rows(content)
        assert len(content) == int(table.findtext("physical/size"))
        assert hashlib.md5(content).hexdigest() == table.findtext("physical/authentication")
        assert content.count(b"\n") - 1 == len(rows) == int(table.findtext("numberOfRecords"))
        columns = {one.findtext("attributeName"): one for one in table.iter("attribute")}
        assert content.startswith(",".join(columns).encode() + b"\r\n")
        for column, described in columns.items():
            pattern = r"-?\d+(\.\d+)?" if described.findtext(".//numberType") else ".+"
            if form := described.findtext(".//formatString"):
                pattern = re.sub("[YMDhms]", r"\\d", form)
            assert all(re.fullmatch(f"NA|{pattern}", row[column]) for row in rows), column
    assert {*tables, "eml.xml"} == set(archive.namelist())
    return eml, tables


@pytest.mark.slow
def test_a_package_holds_what_was_frozen(context, biologist):
    upload(biologist, FISH | EVIDENCE)
    biologist.put(API, json=FALL | {"run": "fall"})
    biologist.put(f"{API}/settings", json={"runs": {"spring": "03-01", "fall": "10-03"}})
    result = estimate(context, biologist)
    package = f"{finalised(context, biologist)}/package.zip"
    upload(biologist, {"passages.csv": "id,time,device,direction\n99,2024-10-03 05:00,vaki,up\n"})
    assert biologist.put("/api/v1/sites/1/package-details", json=DETAILS).is_success
    options = {"package_id": "edi.12.3", "files_url": "https://example.org/files/"}
    eml, tables = opened(biologist.get(package, params=options))

    totals = {row["run"]: float(row["estimate"]) for row in tables["escapement.csv"]}
    fall = result["splits"]["run"]["fall"]["estimate"]
    assert totals == pytest.approx({"fall": fall, "all": result["estimate"]}, abs=1e-3)
    for name, column in (("daily_passage.csv", "estimate"), ("ledger.csv", "fish")):
        fish = sum(float(row[column]) for row in tables[name] if row[column] != "NA")
        assert fish == pytest.approx(totals["all"], abs=0.01)
    first = tables["fish.csv"][0]
    assert (len(tables["fish.csv"]), "Robin" in str(tables)) == (12, False)
    assert (first["time"], first["sex"]) == ("2024-10-01T17:00:00.000Z", "female")
    assert (eml.get("packageId"), eml.findtext(".//surName")) == ("edi.12.3", DETAILS["surname"])
    assert eml.findtext(".//taxonRankValue") == "Oncorhynchus tshawytscha"
    assert eml.findtext(".//online/url") == "https://example.org/files/escapement.csv"
    assert biologist.get(package, params={"package_id": "edi 12"}).status_code == 422


@pytest.mark.slow
def test_a_bare_simulated_count_says_so_and_a_retracted_one_is_refused(context, biologist):
    with context.session() as db:
        db.get_one(River, 1).simulated = True
    upload(biologist, {"daily.csv": DAILY})
    estimate(context, biologist)
    version = finalised(context, biologist)
    eml, tables = opened(biologist.get(f"{version}/package.zip"))
    assert eml.findtext(".//title").startswith("SIMULATED") and eml.find(".//licensed") is None
    assert all(row["simulated"] == "True" for rows in tables.values() for row in rows)
    assert (tables["escapement.csv"][0]["estimate"], tables["escapement.csv"][0]["se"]) == (
        "100",
        "NA",
    )
    biologist.post(f"{version}/retract", json={"reason": "A test"})
    assert "retracted" in biologist.get(f"{version}/package.zip").json()["detail"]


@pytest.mark.slow
def test_a_version_that_0_1_0_made_gives_a_package_a_ledger_and_a_year(tmp_path):
    kept = CHECKOUT / "tests" / "released" / "0.1.0"
    zipfile.ZipFile(kept / "simulated.zip").extractall(tmp_path)
    said = json.loads((kept / "said.json").read_text())
    with open_context(tmp_path / "server") as context:
        api = TestClient(create_app(context), headers={"Authorization": said["authorization"]})
        version = api.get("/api/v1/versions/1").json()
        _, tables = opened(api.get("/api/v1/versions/1/package.zip"))
        assert float(tables["escapement.csv"][-1]["estimate"]) == pytest.approx(
            version["estimate"], abs=1e-3
        )
        assert api.get("/api/v1/versions/1/ledger/raw").json()["count"] > 0
        assert "final, version 1" in api.get("/sites/1/years").text
        assert "final, version 1" in api.get(f"/seasons/{version['season_id']}").text
