from contextlib import closing

import pytest

from hubplan_services.catalog.library import Library
from hubplan_services.catalog.store import CatalogStore
from hubplan_services.runtime.tenants import DEFAULT_TENANT, acting_for


@pytest.fixture
def store(new_database):
    with closing(CatalogStore(new_database())) as store, acting_for(DEFAULT_TENANT):
        yield store


@pytest.fixture
def library(store):
    return Library(store)
