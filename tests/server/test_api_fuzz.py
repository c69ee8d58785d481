"""Calls every API route with values made from its own OpenAPI schema, fitting and not."""

import json
import random
import re
from urllib.parse import quote

import pytest

from tests.server.events import clip, judgement, passage

CALLS = 8
NUMBERS = [0, 1, 2, -1, 0.5, 100, 2**31, 2**63, 1e308, -1e308, 1e-320]
TEXTS = [
    *("", " ", "chinook", "up", "vaki", "reader", "UTC", "clip.mp4", "a" * 5000),
    *("\x00", "\ud800", "a\r\nb: c", "%", "'; --", "../x", "=1+1", "<b>", "\N{FISH}"),
    *("0001-01-01", "9999-12-31", "0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59Z"),
]
ODD = [None, True, [], {}, [[]], {"": None}, float("nan"), float("inf"), *NUMBERS, *TEXTS]
FITTING = {"date": "2024-10-01", "date-time": "2024-10-01T12:00:00Z"}


class Maker:
    """Gives mostly what a schema asks for, so that a call gets past validation."""

    def __init__(self, document):
        self.schemas, self.rng = document["components"]["schemas"], random.Random(1)

    def value(self, schema):
        rng = self.rng
        if "$ref" in schema:
            return self.value(self.schemas[schema["$ref"].rpartition("/")[2]])
        if rng.random() < 0.08:
            return rng.choice(ODD)
        if options := schema.get("anyOf") or schema.get("oneOf"):
            return self.value(rng.choice(options))
        if "enum" in schema:
            return rng.choice(schema["enum"])
        match schema.get("type"):
            case "object":
                return {
                    name: self.value(inner)
                    for name, inner in schema.get("properties", {}).items()
                    if name in schema.get("required", ()) or rng.random() < 0.4
                }
            case "array":
                return [self.value(schema.get("items", {})) for _ in range(rng.randint(0, 3))]
            case "integer" | "number":
                return rng.choice(NUMBERS) if rng.random() < 0.3 else 1
            case "boolean":
                return rng.random() < 0.5
            case "string":
                fitting = FITTING.get(schema.get("format"), "chinook")
                return rng.choice(TEXTS) if rng.random() < 0.3 else fitting
        return None

    def call(self, path, operation):
        values = {
            (given["in"], given["name"]): quote(
                str(self.value(given["schema"])), "", errors="replace"
            )
            for given in operation.get("parameters", ())
            if given["required"] or self.rng.random() < 0.5
        }
        url = re.sub(r"\{(\w+)\}", lambda found: values["path", found[1]], path)
        url += "?" + "&".join(f"{n}={v}" for (where, n), v in values.items() if where == "query")
        kind, body = next(
            iter(operation.get("requestBody", {}).get("content", {}).items()), ("", {})
        )
        if kind == "application/json":
            content = json.dumps(self.value(body["schema"]))
            return url, {"content": content, "headers": {"Content-Type": kind}}
        junk = self.rng.choice([b"", b"date,count\n1,\x00", b"PK\x03\x04", self.rng.randbytes(99)])
        if kind == "multipart/form-data":
            fields = self.schemas[body["schema"]["$ref"].rpartition("/")[2]]["required"]
            return url, {"files": dict.fromkeys(fields, ("a.csv", junk))}
        return url, {"content": junk}


@pytest.fixture(params=["sqlite", "postgres"])
def context(request, context):
    return request.getfixturevalue("postgres_context") if request.param == "postgres" else context


@pytest.mark.slow
def test_no_call_makes_the_server_fail(app, client, ingest):
    ingest(clip(1), passage(1, clip_id="c1"), judgement(1))
    person, station = client("root", raise_server_exceptions=False), client.station()
    document = person.get("/api/v1/openapi.json").json()
    maker, failures, accepted = Maker(document), [], 0
    for path, operations in document["paths"].items():
        caller = station if path.startswith("/api/v1/station/") else person
        for method, operation in operations.items():
            for _ in range(CALLS):
                url, options = maker.call(path, operation)
                status = caller.request(method, url, **options).status_code
                accepted += status < 300
                if status >= 500:
                    failures.append((method, url[:200], str(options)[:300]))
    assert failures == []
    assert accepted > len(document["paths"])


@pytest.mark.slow
def test_a_body_past_its_limit_is_refused(client):
    huge = {"content": b"[" * 17_000_000, "headers": {"Content-Type": "application/json"}}
    assert client("root").post("/api/v1/rivers", **huge).status_code == 413
    assert client().post("/api/v1/enrol", **huge).status_code == 401
    deep = huge | {"content": b"[" * 100_000}
    assert client("root").post("/api/v1/rivers", **deep).status_code in (400, 422)
