"""The gateway's part in catalogs: it passes calls on, and spells out a study's references."""

import re
from collections.abc import Iterable
from functools import partial
from typing import Any

from hubplan.v1 import catalog_library_service_pb2, notice_pb2
from hubplan.v1.catalog_service_pb2 import ExpandTechnologiesRequest, ExpandTechnologiesResponse
from hubplan.v1.study_spec_pb2 import StudySpec
from hubplan.v1.technology_pb2 import Technology
from hubplan_services.gateway.peers import Peers
from hubplan_services.gateway.storage.store import StudyStore
from hubplan_services.runtime.channels import Peer

# It is kept with the study, so that nothing later asks a catalog again.
Expansion = ExpandTechnologiesResponse

LIBRARY_API = catalog_library_service_pb2.DESCRIPTOR.services_by_name["CatalogLibraryService"]

_TECHNOLOGY = re.compile(r"technologies\[([0-9]+)\](.*)", re.DOTALL)
_OPTION = re.compile(r"\.options\[([0-9]+)\]")


class LibraryForwarder:
    """Has every method of CatalogLibraryService, and answers each as the catalog service does."""

    def __init__(self, library: Peer[Any]) -> None:
        self._library = library
        for method in LIBRARY_API.methods:
            setattr(self, method.name, partial(self._forward, method.name))

    async def _forward(self, method: str, request: object, _context: object) -> object:
        return await self._library.call(getattr(self._library.stub, method), request)


async def expand(spec: StudySpec, peers: Peers) -> Expansion:
    """Give the entries that a study refers to, or an empty message if it refers to none."""
    references = [each.catalog for each in spec.technologies if each.HasField("catalog")]
    if not references:
        return Expansion()
    request = ExpandTechnologiesRequest(
        technologies=spec.technologies,
        currency=spec.currency,
        power_unit=spec.power_unit,
        year=spec.calendar.year,
        files={each.file: spec.files[each.file] for each in references if each.file in spec.files},
    )
    return await peers.catalog.call(peers.catalog.stub.ExpandTechnologies, request)


def spelled_out(spec: StudySpec, expansion: Expansion) -> StudySpec:
    if not (expansion.origins or expansion.problems):
        return spec
    whole = StudySpec()
    whole.CopyFrom(spec)
    whole.ClearField("technologies")
    whole.technologies.extend(expansion.technologies)
    return whole


def stored_expansion(store: StudyStore, uid: str) -> Expansion:
    return store.find_document(uid, Expansion) or Expansion()


def stored_spec(store: StudyStore, uid: str) -> StudySpec:
    """Give a study with the entries that it was planned on."""
    expansion = stored_expansion(store, uid)
    return spelled_out(store.document(uid, StudySpec), expansion)


def relocate(
    notices: Iterable[notice_pb2.Problem | notice_pb2.Warning], expansion: Expansion
) -> None:
    """Point notices about the study as spelled out to what its author wrote."""
    for notice in notices:
        found = _TECHNOLOGY.fullmatch(notice.field)
        if not found or int(found[1]) >= len(expansion.origins):
            continue
        origin, rest = expansion.origins[int(found[1])], found[2]
        own = f"technologies[{origin.index}]"
        set_here = (
            path for path in origin.overrides if re.match(rf"{re.escape(path)}($|[.\[])", rest)
        )
        if not origin.entry:
            notice.field = own + rest
        elif path := next(set_here, None):
            notice.field = own + origin.overrides[path] + rest.removeprefix(path)
        else:
            notice.field = f"{own}.catalog"
            place = _in_words(origin.entry, expansion.technologies[int(found[1])], rest)
            if isinstance(notice, notice_pb2.Warning):
                notice.message = f"In {place}: {notice.message}"
            else:
                advice = " (the study can set this beside catalog)"
                notice.description = f"in {place}: {notice.description}{advice}"


def _in_words(entry: str, technology: Technology, path: str) -> str:
    """Name an option, whose number a filter may have changed."""
    if found := _OPTION.match(path):
        entry += f", option {technology.options[int(found[1])].name!r}"
        path = path[found.end() :]
    return f"{entry}, {path[1:]}" if path else entry
