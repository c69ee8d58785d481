from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.lifecycle.test_routes import FORK, network
from weirwatch.errors import InputError
from weirwatch_server.estimate.routes import Network, Track
from weirwatch_server.estimate.routes.tracks import history_of
from weirwatch_server.imports.routes import read_network, read_study

KM = {"R": 100, "A": 80, "B": 80, "C": 40, "E": 0}
TOML = ("[stations]", 'R.next = ["A", "B"]', 'A = {next = ["C"], receivers = ["Rio*"]}',
        'B.next = ["C"]', 'C.next = ["E"]', "E = {}")  # fmt: skip


def history(visits, **rules):
    """Visits are an hour apart. A letter that is written again is a further detection."""
    written = network(FORK).model_dump()
    stations = {name: about | {"km": KM[name]} for name, about in written["stations"].items()}
    river = Network(stations=stations, rules=rules)
    heard = [
        (3600.0 * (hour + 1) + 60 * ping, list(KM).index(name))
        for hour, visit in enumerate(visits.split())
        for ping, name in enumerate(visit)
    ]
    times, places = np.array(heard).reshape(-1, 2).T
    track = Track("1", "R", 0, times, places.astype(int))
    return "".join(seen.station for seen in history_of(track, river, {}, Counter()))


@pytest.mark.parametrize(
    ("visits", "rules", "expected"),
    [
        ("", {}, "R"),
        ("AA E CC", {}, "RAC"),
        ("A A C", {}, "R"),
        ("A A C", {"window_minutes": 61}, "RA"),
        ("AEA", {}, "RA"),
        ("AAA EE CCC", {}, "RAC"),  # a pair out of place
        ("AAA EEE CCC", {}, "RACE"),
        ("AAA CC", {"max_km_per_day": 200}, "RA"),
        ("AAA BBB CCC", {}, "RBC"),  # backed out of one branch
        ("AAA BBB CCC", {"priority": ["A", "B"]}, "RAC"),
        ("AAA CCC BBB CCC EEE", {}, "RACE"),  # carried up the other by the tide
        ("AAA CCC AAA EEE", {"max_upstream_km": 20}, "RAC"),
        ("AAA CCC EEE", {"tag_life_days": 0.1}, "RAC"),
    ],
)
def test_rules(visits, rules, expected):
    assert history(visits, **rules) == expected


@given(
    st.lists(st.text("RABCE", min_size=1, max_size=4), max_size=12), st.sampled_from([[], ["B"]])
)
def test_any_detections_give_a_history_that_runs_downstream(visits, priority):
    found = history(" ".join(visits), priority=priority)
    assert all(b in network(FORK).below[a] for a, b in pairwise(found))


def test_a_receiver_export_with_a_gate_in_local_time(table):
    lines = (
        'zone = "America/Los_Angeles"',
        *TOML,
        "[gates]",
        "B = [[2024-04-01, 2024-04-02T10:00:00]]",
    )
    river = read_network(table(*lines))
    pings = ["16:50,1", "16:55,1", "17:10,2", "17:15,2", "12:00,3", "12:00,3", "12:00,9"]
    heard = table(
        "Date and Time (UTC),Transmitter,Receiver,Station Name",
        *(f"2024-04-02 {ping},VR2-1,rio vista" for ping in pings),
    )
    study = read_study(river, [heard], table("tag", "1", "2", "3", "4"))
    found = [history_of(track, river, study.gates, Counter())[1:] for track in study.tracks]
    assert found == [(("A", "open"),), (("A", "closed"),), (), ()]
    assert "1 tag not released" in study.warnings[0]


def test_date_and_time_apart(table):
    river = read_network(table(*TOML))
    one = read_study(river, [table("tag,station,time", "1,R,2024-04-13 09:30")])
    two = read_study(river, [table("tag,station,date,time", "1,R,4/13/2024,9:30 AM")])
    assert one.tracks[0].released == two.tracks[0].released


def test_what_would_be_misread_is_refused(table):
    river, heard = read_network(table(*TOML)), table("tag,station,time", "1,A,2024-04-02T10:00Z")
    with pytest.raises(InputError, match="table of releases"):
        read_study(river, [heard])
    with pytest.raises(InputError, match="set zone"):
        read_study(river, [heard], table("tag,time", "1,2024-04-01 10:00"))
    with pytest.raises(InputError, match=r"row 3.*earlier row"):
        read_study(river, [heard], table("tag", "1", "1"))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (("[stations",), "not valid TOML"),
        ((*TOML[:4], 'C.next = ["E", "A"]', "E = {}"), "circle"),
        ((*TOML[:4], 'C.next = ["F"]', "E = {}"), "'F' is not among"),
        ((*TOML, "F = {}"), "one station that none leads to"),
        (('end = "A"', *TOML), "every route passes"),
        ((*TOML, "[routes]", 'Left = ["A"]'), "belongs to no route"),
        ((*TOML, "[fixed]", "P_Z = 1"), "no parameter 'P_Z'"),
        ((*TOML, "[fixed]", "psi_A = 0.6", "psi_B = 0.6"), "add up to 1.2"),
        ((*TOML, "[gates]", 'B = "ajar"'), "gates: B: a gate is"),
        ((*TOML, "[gates]", "C = false"), "must follow a junction"),
        ((*TOML, "[rules]", "window = 5"), "rules: window: no such setting"),
    ],
)
def test_a_bad_network_is_explained(table, lines, cause):
    with pytest.raises(InputError, match=f"river.toml: .*{cause}"):
        read_network(table(*lines, name="river.toml"))
