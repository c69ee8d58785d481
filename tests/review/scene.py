"""Puts fish with clips on the server, and reads them through the API."""

import random
from datetime import timedelta

from sqlalchemy import select, update

from tests.server import events
from weirwatch_server.review.policy import Policy, set_policy
from weirwatch_server.review.sampling import draw_new
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Clip, ClipFile, Passage, Site
from weirwatch_server.store.models.review import ReviewTask

SITE = "/api/v1/sites/1/review"
CHINOOK = {"seen": [{"species": "chinook", "up": 1}]}
COHO = {"seen": [{"species": "coho", "up": 1}]}


def fish(n, confidence=0.99, adipose="present", device="camera", **fields):
    """A passage, its clip and its judgement."""
    return [
        events.clip(n, device=device),
        events.passage(n, clip_id=f"c{n}", device=device, **fields),
        events.judgement(n, confidence=confidence, adipose=adipose, device=device),
    ]


def unsure(count):
    return [event for n in range(count) for event in fish(n, confidence=0.5)]


def policy(context, **choices):
    usual = {"senior_share": 0, "second_share": 0}
    with context.session() as db:
        set_policy(db, "test", db.get_one(Site, 1), Policy(**usual | choices))


def arrive(context):
    with context.session() as db:
        db.execute(update(Clip).values(arrived_at=now()))
        db.execute(update(ClipFile).values(arrived_at=now()))


def age(context, minutes):
    with context.session() as db:
        db.execute(update(Passage).values(received_at=now() - timedelta(minutes=minutes)))


def draw(context, arrived=True):
    if arrived:
        arrive(context)
    draw_new(context, random.Random(1))
    return tasks(context)


def tasks(context):
    with context.session() as db:
        return db.scalars(select(ReviewTask).order_by(ReviewTask.id)).all()


def cards(browser):
    response = browser.post(f"{SITE}/next")
    assert response.status_code == 200, response.text
    return response.json()["cards"]


def read(browser, answer=CHINOOK):
    """Answers the reader's next card, and returns it."""
    card = cards(browser)[0]
    response = browser.post(f"{card['url']}/answer", json=answer)
    assert response.status_code == 200, response.text
    return card
