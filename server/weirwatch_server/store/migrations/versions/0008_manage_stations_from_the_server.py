"""Manage stations from the server"""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "agent_updates",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("size", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("proven_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_agent_updates")),
        sa.UniqueConstraint("sha256", name=op.f("uq_agent_updates_sha256")),
    )
    op.create_table(
        "power_readings",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column(
            "station_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False
        ),
        sa.Column("time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("volts", sa.Double(), nullable=True),
        sa.Column("celsius", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["station_id"], ["stations.id"], name=op.f("fk_power_readings_station_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_power_readings")),
    )
    op.create_index(
        op.f("ix_power_readings_station_id_time"),
        "power_readings",
        ["station_id", "time"],
        unique=False,
    )
    op.create_table(
        "station_controls",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column(
            "station_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False
        ),
        sa.Column("report", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("sources", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("confirmed", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("update_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=True),
        sa.ForeignKeyConstraint(
            ["station_id"], ["stations.id"], name=op.f("fk_station_controls_station_id")
        ),
        sa.ForeignKeyConstraint(
            ["update_id"], ["agent_updates.id"], name=op.f("fk_station_controls_update_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_station_controls")),
        sa.UniqueConstraint("station_id", name=op.f("uq_station_controls_station_id")),
    )
    op.add_column("stations", sa.Column("orders_wait", sa.Boolean(), nullable=True))
