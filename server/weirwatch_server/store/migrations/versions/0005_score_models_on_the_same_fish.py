"""Score a site's models on the same fish."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("site_models", sa.Column("comparison", sa.JSON(none_as_null=True), nullable=True))
