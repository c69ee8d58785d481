"""Follow each station's data folder and restores"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("stations", sa.Column("runs", sa.JSON(none_as_null=True), nullable=True))
    op.add_column("stations", sa.Column("copied_at", sa.DateTime(timezone=True), nullable=True))
    op.add_column(
        "stations", sa.Column("two_computers_at", sa.DateTime(timezone=True), nullable=True)
    )
    op.add_column("stations", sa.Column("future_at", sa.DateTime(timezone=True), nullable=True))
    op.add_column("stations", sa.Column("restored_at", sa.DateTime(timezone=True), nullable=True))
    op.add_column("stations", sa.Column("backup_time", sa.DateTime(timezone=True), nullable=True))
