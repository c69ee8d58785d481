"""The manual's links lead somewhere, and the benchmarks that it names exist."""

import re

from tests.conftest import CHECKOUT

PAGES = [
    *CHECKOUT.glob("*.md"),
    *(page for folder in ("docs", "hardware_specs") for page in (CHECKOUT / folder).rglob("*.md")),
]


def anchors(page):
    titles = re.findall(r"^#+ (.+)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def test_every_link_has_its_page_and_heading():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text(encoding="utf-8")):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def test_the_manual_names_each_benchmark_that_can_be_run():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    scripts = (CHECKOUT / "benchmarks").glob("*.py")
    runnable = {path.stem for path in scripts if "__main__" in path.read_text(encoding="utf-8")}
    assert set(re.findall(r"-m benchmarks\.([a-z_]+)", text)) == runnable


def test_the_files_on_the_way_of_one_fish_exist():
    text = (CHECKOUT / "docs/architecture.md").read_text(encoding="utf-8")
    packages = [*CHECKOUT.glob("edge/weirwatch_*"), *CHECKOUT.glob("server/weirwatch_*")]
    files = [path.as_posix() for package in packages for path in package.rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", text)
    assert (
        named and [name for name in named if not any(f.endswith(f"/{name}") for f in files)] == []
    )
