"""For developers, after changing a model: python -m weirwatch_server.store.new_migration WHY"""

import sys
import tempfile

from alembic import command
from alembic.script import ScriptDirectory

from weirwatch_server.store.database import Database
from weirwatch_server.store.migrate import alembic_config, migrate

if __name__ == "__main__":
    head = ScriptDirectory.from_config(alembic_config()).get_current_head()
    with tempfile.TemporaryDirectory() as folder:
        database = Database(f"sqlite:///{folder}/scratch.db")
        migrate(database)
        with database.engine.begin() as connection:
            number = f"{int(head or 0) + 1:04}"
            config = alembic_config(connection)
            command.revision(config, " ".join(sys.argv[1:]), autogenerate=True, rev_id=number)
        database.close()
