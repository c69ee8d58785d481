"""An upload is previewed, then imported whole or not at all. It can be withdrawn whole, too."""

from collections import Counter
from collections.abc import Sequence
from datetime import timedelta
from typing import Final, Literal

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from weirwatch.errors import InputError
from weirwatch_server.accounts.audit import Actor, audit
from weirwatch_server.estimate.counter import CounterTables
from weirwatch_server.estimate.wording import counted, some
from weirwatch_server.imports.counter import Reading
from weirwatch_server.imports.counter.overlaps import Answer, Record
from weirwatch_server.report.formats import day
from weirwatch_server.seasons.archive import pack, unpack
from weirwatch_server.seasons.device_names import devices_named
from weirwatch_server.seasons.evidence.entries import Values
from weirwatch_server.seasons.evidence.kinds import KINDS, Kind
from weirwatch_server.seasons.evidence.uploaded import LeftOut, add_rows, restore_rows
from weirwatch_server.seasons.tables.assemble import season_tables
from weirwatch_server.seasons.uploads.entry_rows import entry_rows
from weirwatch_server.seasons.uploads.findings import Findings
from weirwatch_server.seasons.uploads.preview import days_of, far_outside, findings_of, refusal
from weirwatch_server.seasons.uploads.reading import Sent, UploadOptions, read_sent, unpacked
from weirwatch_server.seasons.uploads.stored_overlap import (
    as_answered,
    stored_beside,
    stored_overlap,
)
from weirwatch_server.store.base import now
from weirwatch_server.store.models import Season, User
from weirwatch_server.store.models.seasons import Upload, UploadedFile
from weirwatch_server.store.revision import touch_site

MAX_ENTRIES: Final = 200_000  # in each table other than passages and their readings
_UNIMPORTED: Final = ("refused", "preview")
_KEEP_UNIMPORTED: Final = timedelta(days=7)
Outside = Literal["keep", "leave"]


class UnansweredError(InputError):
    """The preview has a question that must be answered first."""


def _store(
    db: Session,
    upload: Upload,
    tables: CounterTables,
    rows: dict[Kind, list[Values]],
    *,
    only_count: bool = False,
) -> dict[str, LeftOut]:
    devices_named(db, upload.site_id, tables.passages["device"].unique())
    return {k.name: add_rows(db, k, own, upload, only_count=only_count) for k, own in rows.items()}


def _note_left_out(findings: Findings, left: dict[str, LeftOut]) -> None:
    findings.known = {name: rows.known for name, rows in left.items() if rows.known}
    findings.withdrawn = {name: rows.withdrawn for name, rows in left.items() if rows.withdrawn}


def _check(db: Session, season: Season, tables: CounterTables) -> None:
    if tables.simulated and not season.simulated:
        raise InputError("these tables are simulated, and belong on a river marked as simulated")
    for name in KINDS:
        if len(getattr(tables, name)) > MAX_ENTRIES:
            raise InputError(f"{name}: it is over the limit of {MAX_ENTRIES:,} rows")
    if len(tables.reviews) and not len(tables.passages):
        stored, ids = season_tables(db, season), tables.reviews["passage_id"]
        stray = ids[~ids.isin(stored.passages["id"]) & ~ids.isin(stored.motion["id"])]
        if len(stray):
            raise InputError(
                f"reviews: {counted(len(stray), 'row')} with an id that no passage of this season "
                f"has: {some(stray.unique())}"
            )


def _preview(db: Session, upload: Upload, reading: Reading, season: Season) -> None:
    tables = reading.tables
    findings, packed = findings_of(db, season, upload.name, reading), pack(tables)
    counts = tables.passages, tables.motion, tables.watched, tables.daily, tables.periods
    upload.first, upload.last = days_of(*counts) or (season.start, season.end)
    upload.state, upload.tables = "preview", packed
    rows = entry_rows(tables, KINDS.values())
    db.add(upload)
    db.flush()
    rehearsal = db.begin_nested()
    try:
        _note_left_out(findings, _store(db, upload, tables, rows, only_count=True))
    finally:
        rehearsal.rollback()
    upload.findings = findings.model_dump(mode="json")


def require_open(upload: Upload) -> None:
    """Raises InputError for one that has been imported."""
    if upload.state not in _UNIMPORTED:
        raise InputError(f"{upload.name} is already {upload.state}")


def read_upload(db: Session, upload: Upload, options: UploadOptions) -> Upload:
    """Reads its files, for the first time or again. A fault in them is a finding, not an error."""
    require_open(upload)
    season = db.get_one(Season, upload.season_id)
    try:
        reading = read_sent(db, season, [(f.name, f.content) for f in upload.files], options)
        _check(db, season, reading.tables)
        _preview(db, upload, reading, season)
    except InputError as error:
        upload.state, upload.tables = "refused", None
        upload.findings = refusal(error).model_dump(mode="json")
    upload.options = options.model_dump()
    db.add(upload)
    db.flush()
    return upload


def _new_upload(by: Actor, season: Season, name: str) -> Upload:
    user_id = by.id if isinstance(by, User) else None
    place = {"site_id": season.site_id, "season_id": season.id}
    return Upload(**place, name=name, state="refused", user_id=user_id)


def start_upload(
    db: Session, user: User, season: Season, sent: Sequence[Sent], options: UploadOptions
) -> Upload:
    files = unpacked(sent)
    upload = _new_upload(user, season, some((name for name, _ in files), 3))
    upload.files = [UploadedFile(name=name, content=content) for name, content in files]
    return read_upload(db, upload, options)


def replaceable(db: Session, upload: Upload) -> Upload | None:
    """The season's latest import of files of the same names."""
    query = select(Upload).filter_by(season_id=upload.season_id, name=upload.name, state="imported")
    return db.scalar(query.where(Upload.id != upload.id).order_by(Upload.id.desc()).limit(1))


def _lock(db: Session, upload: Upload) -> None:
    """Two people who import at once take turns, and each sees what the other stored."""
    db.flush()
    touch_site(db, upload.site_id)
    db.refresh(upload)


def _with_dates_settled(
    upload: Upload, findings: Findings, tables: CounterTables, answer: Outside | None
) -> CounterTables:
    for table, far in far_outside(upload.season, tables).items():
        frame = getattr(tables, table)
        if answer == "leave":
            tables = tables.replace(**{table: frame[~far]})
            findings.rows[table] -= int(far.sum())
        elif answer is None:
            dates = some(map(day, frame["date"][far].dt.date.unique()), 3)
            findings.warnings.append(
                f"{upload.name} has {KINDS[table].title.lower()} dated far outside the season "
                f"({dates}). If a year is mistyped, withdraw that entry."
            )
    return tables


def import_upload(
    db: Session,
    by: Actor,
    upload: Upload,
    *,
    replace: bool = False,
    overlap: Answer | None = None,
    outside: Outside | None = None,
    ask: bool = False,
) -> None:
    """Puts a previewed upload into the estimate.

    Args:
        db: The session.
        by: Who imports it.
        upload: In the state `preview`.
        replace: Whether to withdraw the season's last upload of the same name first.
        overlap: What its counts are to those that the site has of the same days.
        outside: What to do with evidence that is dated far outside the season.
        ask: Whether to raise UnansweredError where an answer is lacking. If not, the safest one
            is assumed, and a warning goes with the estimate.
    """
    _lock(db, upload)
    findings, season = Findings.model_validate(upload.findings), upload.season
    if upload.state != "preview":
        raise InputError(findings.error or f"{upload.name} is already {upload.state}")
    if replace and (earlier := replaceable(db, upload)):
        withdraw_upload(db, by, earlier)
    read = unpack(upload.tables or b"")
    tables = _with_dates_settled(upload, findings, read, outside)
    # Again, since something else may have been imported after the preview was made.
    new = Record.of(upload.name, tables, season.species)
    findings.stored = stored_overlap(stored_beside(db, season, new), new, season.species)
    if findings.stored:
        tables = as_answered(db, season, tables, findings.stored, overlap)
        findings.warnings += filter(None, [findings.stored.warning()])
    overlaps = [*findings.overlaps, *filter(None, [findings.stored])]
    if ask and (any(one.open for one in overlaps) or (findings.outside and not outside)):
        raise UnansweredError("There is a question to answer before this can be imported.")
    if tables is not read:
        upload.tables = pack(tables)
        findings.rows |= {name: len(frame) for name, frame in tables.filled().items()}
    upload.state, upload.imported_at = "imported", now()
    _note_left_out(findings, _store(db, upload, tables, entry_rows(tables, KINDS.values())))
    upload.findings = findings.model_dump(mode="json")
    audit(db, by, "upload.import", upload, **findings.rows)


def import_tables(
    db: Session, by: Actor, season: Season, name: str, tables: CounterTables
) -> Upload:
    """For tables that did not come from files, such as a simulator's."""
    _check(db, season, tables)
    upload = _new_upload(by, season, name)
    _preview(db, upload, Reading(tables, []), season)
    import_upload(db, by, upload)
    return upload


def withdraw_upload(db: Session, by: Actor, upload: Upload) -> None:
    """One that was never imported is simply deleted."""
    _lock(db, upload)
    if upload.state in _UNIMPORTED:
        db.delete(upload)
    if upload.state != "imported":
        return
    moment, user_id = now(), by.id if isinstance(by, User) else None
    ended = {"withdrawn_at": moment, "withdrawn_by": user_id}
    for model in dict.fromkeys(kind.model for kind in KINDS.values()):
        db.execute(update(model).filter_by(upload_id=upload.id, withdrawn_at=None).values(ended))
    upload.state = "withdrawn"
    upload.withdrawn_at, upload.withdrawn_by = moment, user_id
    # Other uploads left out the rows that this one had brought, and must now bring them.
    others = select(Upload).filter_by(site_id=upload.site_id, state="imported").order_by(Upload.id)
    for other in db.scalars(others).all():
        if kinds := [KINDS[name] for name in other.findings["known"]]:
            tables = unpack(other.tables or b"")
            _store(db, other, tables, entry_rows(tables, kinds))
    audit(db, by, "upload.withdraw", upload)


def restore_upload(db: Session, by: Actor, upload: Upload) -> None:
    """Puts a withdrawn upload back, in its old place among the others."""
    _lock(db, upload)
    if upload.state != "withdrawn":
        return
    copies = Counter({name: restore_rows(db, kind, upload) for name, kind in KINDS.items()})
    upload.findings = upload.findings | {"known": dict(copies + Counter(upload.findings["known"]))}
    upload.state, upload.withdrawn_at, upload.withdrawn_by = "imported", None, None
    audit(db, by, "upload.restore", upload)


def drop_abandoned(db: Session) -> None:
    old = Upload.created_at < now() - _KEEP_UNIMPORTED
    for upload in db.scalars(select(Upload).where(Upload.state.in_(_UNIMPORTED), old)).all():
        db.delete(upload)
