import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import text

from weirwatch.errors import InputError
from weirwatch_server.core.context import open_context
from weirwatch_server.store.database import all_tables


@pytest.mark.slow
@pytest.mark.parametrize("which", ["context", "postgres_context"])
def test_the_migrations_build_what_the_models_describe(request, which):
    with request.getfixturevalue(which).database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), all_tables()) == []


def test_a_database_from_a_newer_version_is_refused(context):
    with context.session() as db:
        db.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InputError, match="newer"), open_context(context.settings.data):
        pass
