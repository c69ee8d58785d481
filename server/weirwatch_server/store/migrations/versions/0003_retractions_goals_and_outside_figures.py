"""Retracted versions, goals and updates, figures from outside, and package details."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "outside_figures",
        sa.Column("id", _ID, nullable=False),
        sa.Column("river_id", _ID, nullable=False),
        sa.Column("site_id", _ID, nullable=True),
        sa.Column("species", sa.Text(), nullable=False),
        sa.Column("run", sa.Text(), nullable=False),
        sa.Column("year", _ID, nullable=False),
        sa.Column("estimate", sa.Double(), nullable=False),
        sa.Column("low", sa.Double(), nullable=True),
        sa.Column("high", sa.Double(), nullable=True),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("user_id", _ID, nullable=True),
        sa.Column("withdrawn_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["river_id"], ["rivers.id"], name=op.f("fk_outside_figures_river_id")
        ),
        sa.ForeignKeyConstraint(["site_id"], ["sites.id"], name=op.f("fk_outside_figures_site_id")),
        sa.ForeignKeyConstraint(["user_id"], ["users.id"], name=op.f("fk_outside_figures_user_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_outside_figures")),
    )
    op.create_index(
        op.f("ix_outside_figures_river_id"), "outside_figures", ["river_id"], unique=False
    )
    op.create_table(
        "package_details",
        sa.Column("id", _ID, nullable=False),
        sa.Column("site_id", _ID, nullable=False),
        sa.Column("details", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["site_id"], ["sites.id"], name=op.f("fk_package_details_site_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_package_details")),
        sa.UniqueConstraint("site_id", name=op.f("uq_package_details_site_id")),
    )
    op.create_table(
        "run_management",
        sa.Column("id", _ID, nullable=False),
        sa.Column("season_id", _ID, nullable=False),
        sa.Column("goal_low", _ID, nullable=True),
        sa.Column("goal_high", _ID, nullable=True),
        sa.Column("goal_source", sa.Text(), nullable=False),
        sa.Column("public", sa.Boolean(), nullable=False),
        sa.Column("public_key", sa.Text(), nullable=False),
        sa.Column("updates", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["season_id"], ["seasons.id"], name=op.f("fk_run_management_season_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_run_management")),
        sa.UniqueConstraint("public_key", name=op.f("uq_run_management_public_key")),
        sa.UniqueConstraint("season_id", name=op.f("uq_run_management_season_id")),
    )
    op.create_table(
        "run_updates",
        sa.Column("id", _ID, nullable=False),
        sa.Column("season_id", _ID, nullable=False),
        sa.Column("due_on", sa.Date(), nullable=True),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["season_id"], ["seasons.id"], name=op.f("fk_run_updates_season_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_run_updates")),
        sa.UniqueConstraint("season_id", "due_on", name=op.f("uq_run_updates_season_id_due_on")),
    )
    op.add_column(
        "final_versions", sa.Column("species", sa.Text(), server_default="", nullable=False)
    )
    op.add_column("final_versions", sa.Column("run", sa.Text(), server_default="", nullable=False))
    op.add_column(
        "final_versions", sa.Column("reconciliation", sa.JSON(none_as_null=True), nullable=True)
    )
    op.add_column(
        "final_versions", sa.Column("retracted_at", sa.DateTime(timezone=True), nullable=True)
    )
    op.add_column(
        "final_versions", sa.Column("retracted_by", sa.Text(), server_default="", nullable=False)
    )
    op.add_column(
        "final_versions", sa.Column("retraction", sa.Text(), server_default="", nullable=False)
    )
    # By hand, because SQLite takes a foreign key only together with its column.
    op.execute(
        f"ALTER TABLE recipients ADD COLUMN season_id {_ID.compile(op.get_bind().dialect)} "
        "CONSTRAINT fk_recipients_season_id REFERENCES seasons (id)"
    )
    _name_the_fish()


def _name_the_fish() -> None:
    """A version's species is the one that it estimated, whatever its season says today."""
    versions = sa.table(
        "final_versions",
        *map(sa.column, ("id", "season_id", "species", "run")),
        sa.column("outcome", sa.JSON),
    )
    seasons = sa.table("seasons", *map(sa.column, ("id", "species", "run")))
    query = sa.select(versions.c.id, versions.c.outcome, seasons.c.species, seasons.c.run)
    rows = op.get_bind().execute(query.where(seasons.c.id == versions.c.season_id)).all()
    for number, outcome, species, run in rows:
        estimated = outcome["result"]["species"] if outcome else species
        op.execute(
            versions.update().where(versions.c.id == number).values(species=estimated, run=run)
        )
