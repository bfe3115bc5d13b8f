"""Opening the database, and its migrations."""

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from hypothesis import given, settings
from hypothesis import strategies as st

from hubplan_services.catalog.tables import SCHEMA as CATALOG
from hubplan_services.gateway.storage.database import open_database, sole_use
from hubplan_services.gateway.storage.tables import SCHEMA as GATEWAY
from hubplan_services.runtime.database import AnyText, connected, name_of, read_url
from hubplan_services.runtime.schemas import open_tables, run_migrations
from hubplan_services.runtime.settings import SettingsError
from tests.gateway.rig import query


def refusal(url, **options):
    with pytest.raises(SettingsError) as caught, open_database(read_url(url), **options):
        pass
    return str(caught.value)


@pytest.mark.parametrize("schema", [GATEWAY, CATALOG], ids=["gateway", "catalog"])
def test_the_migrations_make_the_tables_that_the_code_uses(new_database, schema):
    assert ScriptDirectory(str(schema.migrations)).get_heads() == [schema.revision]
    url = read_url(new_database())
    with connected(url) as engine, engine.begin() as connection:
        run_migrations(connection, schema)
    with open_tables(url, schema, migrate=False) as engine, engine.connect() as connection:
        options = {"version_table": schema.version_table}
        context = MigrationContext.configure(connection, opts=options)
        assert compare_metadata(context, schema.tables) == []


def test_alembic_takes_a_new_database_for_one_that_it_has_migrated(new_database):
    with open_tables(read_url(new_database()), GATEWAY) as engine, engine.begin() as connection:
        # It would fail on the first table if it did not.
        run_migrations(connection, GATEWAY)
        assert sa.inspect(connection).has_table("studies")


def test_a_file_serves_one_gateway_at_a_time(tmp_path):
    url = read_url(f"sqlite:///{tmp_path}/studies.sqlite")
    for _ in range(2):
        with sole_use(url), pytest.raises(SettingsError, match="another gateway"), sole_use(url):
            pass


def test_tables_of_another_version_are_left_alone(new_database):
    url = new_database()
    assert "run `hubplan migrate`" in refusal(url, migrate=False)
    with open_tables(read_url(url), GATEWAY):
        query(url, "UPDATE gateway_schema_version SET version_num = '0000'")
    assert "its tables are old; run `hubplan migrate`" in refusal(url, migrate=False)
    query(url, "UPDATE gateway_schema_version SET version_num = '9999'")
    assert "a later version" in refusal(url)


def test_a_file_that_cannot_be_used_is_named(tmp_path):
    (tmp_path / "notes.txt").write_text("not a database\n" * 100)
    for name in ("notes.txt", "missing/studies.sqlite"):
        assert name in refusal(f"sqlite:///{tmp_path}/{name}")


@pytest.mark.parametrize(
    "url",
    [
        "studies.sqlite",
        "sqlite://",
        "sqlite:///:memory:",
        "sqlite://user:secret@/studies",
        "mysql://user:secret@localhost/studies",
        "postgresql://user:secret@localhost",
        "postgresql://user:secret/studies",
        "postgresql://user:a@secret@localhost/studies",
        "postgresql://user:a@b/secret@localhost/studies",
    ],
)
def test_bad_urls_are_refused_without_showing_a_password(url):
    with pytest.raises(SettingsError, match="expected sqlite:///FILE or postgresql") as caught:
        read_url(url)
    assert "secret" not in str(caught.value)


def test_a_url_keeps_its_own_options_and_is_named_without_them():
    url = read_url("postgres://user:secret@localhost:5/studies?password=secret&connect_timeout=9")
    assert url.query["connect_timeout"] == "9"
    assert name_of(url) == "postgresql://user@localhost:5/studies"


@settings(derandomize=True, database=None)
@given(st.text("\\0\0a", max_size=8))
def test_any_text_is_stored_without_nul_and_comes_back_whole(text):
    stored = AnyText().process_bind_param(text, None)
    assert "\0" not in stored
    assert AnyText().process_result_value(stored, None) == text
