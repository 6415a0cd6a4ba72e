"""Which properties a reader keeps for captions and search, beside the declared attributes."""

from collections.abc import Iterable

from stoc_core.graph.captions.choice import caption_in, searched_in
from stoc_core.graph.captions.roles import Role, role_of
from stoc_core.graph.captions.samples import Sample
from stoc_core.graph.selection import Selection


def worth_sampling(names: Iterable[str], selection: Selection) -> list[str]:
    """Those that are not stored, but whose values may turn out to be names or codes."""
    is_open = selection.caption is None or selection.search_properties is None
    if selection.attributes is None or not selection.infers_captions or not is_open:
        return []
    return [
        name
        for name in names
        if selection.may_show(name)
        and not selection.stores_property(name)
        and role_of(name) not in (Role.SECRET, Role.DETAIL)
    ]


def worth_keeping(samples: Iterable[Sample], selection: Selection) -> list[str]:
    """The captions and codes that these nodes have, and that no attribute brings along."""
    found: set[str] = set()
    for sample in samples:
        found.update(caption_in(sample, selection))
        if selection.search_properties is None:
            found.update(set(searched_in(sample, selection)) - selection.key_properties)
    return sorted(name for name in found if not selection.takes_property(name))
