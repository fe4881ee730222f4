"""Telling a node that has a new name from a new node."""

from collections.abc import Mapping
from typing import TypeVar

from rtfd.params.address import Address
from rtfd.patch.patch import Patch

T = TypeVar("T")


def renames_between(old: Patch, new: Patch) -> dict[str, str]:
    """By old name, the new one of each node that has gone while another just like it has come."""
    come, renames = [it for name, it in new.nodes.items() if name not in old.nodes], {}
    for spec in (it for name, it in old.nodes.items() if name not in new.nodes):
        if twin := next((it for it in come if it.kind is spec.kind and it.values == spec.values), None):
            renames[spec.name] = twin.name
            come.remove(twin)
    return renames


def renamed(by_address: Mapping[str, T], renames: Mapping[str, str]) -> dict[str, T]:
    def moved(address: Address) -> str:
        return Address.of(renames[address.node], address.name) if address.name and address.node in renames else address

    return {moved(Address(key)): it for key, it in by_address.items()} if renames else dict(by_address)
