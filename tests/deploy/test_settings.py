"""Each server accepts its variables as they stand, and reads every one. Nothing is started."""

import os

import pytest

from hubplan_services.runtime.settings import DEFAULT_PORTS, read_settings
from tests.deploy.manifests import OVERLAYS, compose_services, rendered
from tests.deploy.mounts import Secrets


class Watched(dict):
    def __init__(self, variables):
        super().__init__(variables)
        self.unread = set(variables)

    def get(self, name, default=None):
        self.unread.discard(name)
        return super().get(name, default)


def unread(service, variables):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "environ", watched := Watched(variables))
        read_settings(service)
    return watched.unread


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_in_kubernetes(overlay, tmp_path):
    secrets = Secrets(tmp_path, "postgresql://hubplan:password@127.0.0.1/hubplan")
    for service in DEFAULT_PORTS:
        assert not unread(service, secrets.environment(rendered(overlay).workloads[service]))


@pytest.mark.parametrize("service", DEFAULT_PORTS)
def test_in_compose(service):
    assert not unread(service, compose_services()[service]["environment"])


def test_a_misspelt_variable_is_noticed():
    assert unread("planner", {"HUBPLAN_SLOTS": "1"}) == {"HUBPLAN_SLOTS"}
