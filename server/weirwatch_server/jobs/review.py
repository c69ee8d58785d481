"""Fills the review queues as passages and clips arrive."""

from weirwatch_server.jobs import Job
from weirwatch_server.review.draw import draw_new

JOBS = [Job("review draw", every_s=2, run=draw_new)]
