"""Edits to a show, from its files' texts to new texts. Each returns what it did, in words, or raises InputError."""

from collections.abc import Callable

from rtfd.patch.edits import mappings, nodes, snapshots, songs, values
from rtfd.patch.edits.editing import Editing

__all__ = ["EDITS", "Editing"]

EDITS: dict[str, Callable[..., str]] = {
    it.__name__: it
    for it in (
        *(nodes.add_node, nodes.remove_node, nodes.rename_node, nodes.move_node, nodes.set_inputs),
        *(nodes.join_paths, nodes.close_loop, nodes.open_loop, nodes.modulate, nodes.unmodulate),
        *(values.set_value, values.set_file, values.set_tuning, values.set_title),
        *(snapshots.add_snapshot, snapshots.update_snapshot, snapshots.rename_snapshot),
        *(snapshots.move_snapshot, snapshots.remove_snapshot),
        *(mappings.add_mapping, mappings.change_mapping, mappings.move_mapping, mappings.remove_mapping),
        *(songs.make_set, songs.add_song, songs.add_part, songs.move_song, songs.rename_song, songs.remove_song),
    )
}
