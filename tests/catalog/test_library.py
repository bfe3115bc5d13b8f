"""Stored catalogs, their revisions, and the built-in ones."""

from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from google.rpc import code_pb2

from hubplan_services.catalog.tables import metadata
from hubplan_services.runtime.errors import InvalidInputError, RequestIdReusedError, StatusError
from hubplan_services.runtime.tenants import acting_for
from tests.catalog.samples import VENDOR, sound


def code_of(call, *arguments):
    with pytest.raises(StatusError) as caught:
        call(*arguments)
    return caught.value.status.code


def repriced(library, cost):
    catalog = library.get("catalogs/vendor")
    catalog.entries[0].options[0].cost = cost
    return catalog


def test_the_migrations_make_the_tables_that_the_code_uses(store):
    with store.open().connect() as connection:
        options = {"version_table": "catalog_schema_version"}
        assert not compare_metadata(MigrationContext.configure(connection, opts=options), metadata)


def test_reading_makes_no_database(library, tmp_path):
    assert len(library.page("", 0, "")[0]) == 4
    assert code_of(library.get, "catalogs/vendor") == code_pb2.NOT_FOUND
    assert not list(tmp_path.iterdir())


def test_a_revision_outlasts_updates_a_delete_and_a_namesake(library):
    first = library.create("vendor", sound(VENDOR), "")
    assert library.update(repriced(library, 7000)).revision == 2
    assert code_of(library.delete, "catalogs/vendor", first.etag) == code_pb2.ABORTED
    library.delete("catalogs/vendor", "")
    assert code_of(library.get, "catalogs/vendor") == code_pb2.NOT_FOUND
    assert library.page("built_in = false", 0, "") == ([], "")
    assert library.get("catalogs/vendor@1") == first
    assert library.create("vendor", sound(VENDOR), "").revision == 3
    page, token = library.history("catalogs/vendor", 2, "")
    rest, end = library.history("catalogs/vendor", 2, token)
    assert ([each.revision for each in page + rest], end) == ([3, 2, 1], "")
    assert code_of(library.get, "catalogs/vendor@4") == code_pb2.NOT_FOUND


def test_each_tenant_has_its_own_ids_and_shares_the_built_in_catalogs(library):
    first = library.create("vendor", sound(VENDOR), "once")
    with acting_for("other"):
        assert [each.built_in for each in library.page("", 0, "")[0]] == [True] * 4
        assert code_of(library.get, "catalogs/vendor@1") == code_pb2.NOT_FOUND
        with pytest.raises(StatusError, match=r"no catalog 'vendors'$"):
            library.get("catalogs/vendors")
        assert library.create("vendor", sound(VENDOR), "").revision == 1
        library.update(repriced(library, 7000))
        library.delete("catalogs/vendor", "")
    assert library.get("catalogs/vendor") == first
    assert len(library.history("catalogs/vendor", 0, "")[0]) == 1


def test_calls_are_safe_to_repeat(library):
    first = library.create("vendor", sound(VENDOR), "once")
    assert library.create("vendor", sound(VENDOR), "once") == first
    assert code_of(library.create, "vendor", sound(VENDOR), "twice") == code_pb2.ALREADY_EXISTS
    change = repriced(library, 7000)
    assert library.update(change) == library.update(change)


def test_of_updates_from_one_etag_only_one_stands(library):
    library.create("vendor", sound(VENDOR), "")
    changes = [repriced(library, 7000 + number) for number in range(6)]
    with ThreadPoolExecutor(6) as pool:
        updates = [pool.submit(copy_context().run, library.update, each) for each in changes]
        errors = [each.exception() for each in updates]
    assert [each.status.code for each in errors if each] == [code_pb2.ABORTED] * 5
    assert library.get("catalogs/vendor").entries == changes[errors.index(None)].entries


def test_pages_follow_the_filter_and_are_not_shifted(library):
    for name in "bdf":
        library.create(name, sound(VENDOR), "")
    wanted = "currency = eur AND price_year > 2030 OR source : made"
    page, token = library.page(wanted, 2, "")
    library.create("a", sound(VENDOR), "")
    rest, end = library.page(wanted, 2, token)
    assert ([each.name[-1] for each in page + rest], end) == (["b", "d", "f"], "")
    for text, place in [
        ("", token),
        ("", "?"),
        ("year = 1", ""),
        ("title =", ""),
        ("name > a", ""),
    ]:
        with pytest.raises(InvalidInputError):
            library.page(text, 2, place)


def test_built_in_catalogs_hold_the_papers_tables_and_cannot_change(library):
    goyang = library.get("catalogs/builtin-goyang")
    per_megawatt = [900e3, 650e3, 875e3, 720e3, 520e3, 1150e3, 3092e3 / 4, 3184e3 / 4, 1375e3]
    for entry, price in zip(goyang.entries, per_megawatt, strict=True):
        assert all(each.cost == pytest.approx(price * each.capacity) for each in entry.options)
    chp = library.get("catalogs/builtin-microgrid").entries[1].options[2]
    assert (chp.capacity, chp.cost, chp.outputs["electricity"].value) == (825, 375_000, 0.5)
    assert all(each.source and each.price_year for each in library.page("", 0, "")[0])
    assert code_of(library.update, goyang) == code_pb2.FAILED_PRECONDITION
    assert code_of(library.delete, goyang.name, "") == code_pb2.FAILED_PRECONDITION
    with pytest.raises(InvalidInputError):
        library.create("builtin-mine", goyang, "")


def test_a_request_id_stands_for_one_request_until_its_catalog_is_deleted(library):
    first = library.create("vendor", sound(VENDOR), "once")
    changed = library.update(repriced(library, 7000))
    assert library.create("vendor", sound(VENDOR), "once") == first
    for catalog_id, content in (("vendor", changed), ("other", sound(VENDOR))):
        with pytest.raises(RequestIdReusedError, match="made catalogs/vendor"):
            library.create(catalog_id, content, "once")
    library.delete("catalogs/vendor", "")
    assert [library.create("vendor", changed, "once").revision for _ in range(2)] == [3, 3]


def test_a_request_id_may_hold_any_character(library):
    first = library.create("vendor", sound(VENDOR), "\0" * 128)
    assert library.create("vendor", sound(VENDOR), "\0" * 128) == first
    assert code_of(library.create, "vendor", sound(VENDOR), "\\0" * 64) == code_pb2.ALREADY_EXISTS
