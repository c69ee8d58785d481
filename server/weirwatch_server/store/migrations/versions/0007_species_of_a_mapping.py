"""Add the species that a kept mapping is for."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("kept_mappings", sa.Column("species", sa.Text(), nullable=True))
