"""Simulated Riverwatcher rows. Row n is stamped n minutes into 1 October 2025."""

import random
from datetime import datetime, timedelta

HEADER = (
    b"DateTime,storyindex,Depth,Length,Framedepth,Dir,Attrib,Sort,Graphic,Image,speed,"
    b"calclength,Direction,sortname,calspeed,framepos\r\n"
)
START = datetime(2025, 10, 1)


def row(n, *, minute=None, depth=None, way="Up", label="", added=False, image=""):
    time = START + timedelta(minutes=n if minute is None else minute)
    depth = depth or 100 + n % 100
    batch, number, speed, position = (0, 0, 0, 49) if added else (1, n + 1, 0.5, 12)
    cells = [f"{time:%Y-%m-%d %H:%M}", batch, depth, int(speed * 1000), 70]
    cells += [str(way == "Up").upper(), number, 1, "", image, "", depth * 6 // 10, way, label]
    return ",".join(map(str, [*cells, speed, position])).encode("latin-1") + b"\r\n"


def rows(numbers, **fields):
    return b"".join(row(n, **fields) for n in numbers)


def logie(n, way="U"):
    return f"{START + timedelta(minutes=n):%d/%m/%y %H:%M:%S} 120 1 {way} 87\r\n".encode()


def daily_rows(days, *, start=START, stamp="%Y-%m-%d %H:%M"):
    """A hundred Chinook on each of these days from `start`, the same at every call."""
    lines = []
    for day in days:
        rng = random.Random(day)
        seconds = sorted([0, 86_399, *rng.sample(range(86_400), 98)])
        for n, second in enumerate(seconds, start=100 * day):
            line = row(n, depth=rng.randint(80, 250), label="Chinook")
            time = start + timedelta(day, second)
            lines.append(f"{time:{stamp}}".encode() + line[line.index(b",") :])
    return b"".join(lines)
