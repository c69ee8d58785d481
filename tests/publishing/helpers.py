"""Steps that the tests of what is published repeat."""

import csv
import io
import re
from html import unescape

from tests.seasons.helpers import API

FALL = {"name": "Fall 2024", "start": "2024-09-01", "end": "2024-12-31"}
RECONCILED = "/api/v1/rivers/1/reconciliation/2024"


def text_of(response):
    """A page as it reads, without its markup or its charts' data."""
    assert response.status_code in (200, 422), response.text
    page = re.sub(r"<(style|svg).*?</\1>|data-chart='[^']*'", "", response.text, flags=re.S)
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", page)).split())


def csv_rows(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def grandtab(client):
    rows = csv_rows(client.get(f"{API}/grandtab.csv").content)
    return [(row["Alder Weir"], row["Species"], row["Run"], row["Status"]) for row in rows]


def sources(client, path=RECONCILED):
    return {one["name"]: one["estimate"] for one in client.get(path).json()["result"]["sources"]}


# Twelve fish over four days: a third are female, a quarter clipped, and half are jacks.
FISH = {
    "passages.csv": "id,time,device,direction,length_cm\n"
    + "".join(
        f"{n},2024-10-0{n // 3 + 1} 1{n % 3}:00,vaki,up,{50 + n % 2 * 30}\n" for n in range(12)
    ),
    "reviews.csv": "passage_id,reader,species,up,down,adipose,sex\n"
    + "".join(
        f"{n},Robin,chinook,1,0,{'present' if n % 4 else 'clipped'},{'fe' * (n % 3 == 0)}male\n"
        for n in range(12)
    ),
}
