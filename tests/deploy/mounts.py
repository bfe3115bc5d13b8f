"""Stands temporary files in for the Secrets that an operator makes."""

from hubplan_services.runtime.security import api_keys
from tests.system.certificates import Authority


class Secrets:
    """As docs/deployment.md says to make them. `key` is an API key of the tenant acme."""

    def __init__(self, folder, database_url):
        self.public, self.internal = Authority(folder / "public"), Authority(folder / "internal")
        self.key, record = api_keys.new_key("acme", "")
        with api_keys.editing_keys(folder / "keys", create=True) as records:
            records.append(record)
        self._content = {
            "hubplan-database": {"url": database_url},
            "hubplan-api-keys": {"keys": folder / "keys"},
            "hubplan-public-tls": _pair(self.public.issue("hubplan.example.com")),
        }
        # With no loopback name, so that the names in the manifests are what is checked.
        self.identities = {
            name: self.internal.issue(name, hosts=())
            for name in ("hubplan-gateway", "hubplan-services")
        }
        for name, identity in self.identities.items():
            self._content[f"{name}-tls"] = _pair(identity) | {"ca.crt": self.internal.ca_file}

    def environment(self, workload):
        """Give a workload's variables, with these Secrets' values and paths."""

        def resolved(name, value):
            if name.endswith("_FILE"):
                value = workload.secret_file(value)
            return value if isinstance(value, str) else str(self._content[value[0]][value[1]])

        return {name: resolved(name, value) for name, value in workload.environment.items()}


def _pair(identity):
    return {"tls.crt": identity.cert_file, "tls.key": identity.key_file}
