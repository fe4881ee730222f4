"""Compile caches that lack a few small parts, since to fill an empty one takes long."""

from rtfd.native import cache, loader


def cache_without(folder, *parts_of_names):
    """Fills `folder`, which is then for RTFD_CACHE_DIR. Returns the paths of the entries that were left out."""
    loader.compile_all()
    (folder / "rtfd").mkdir()
    paths = {it: folder / "rtfd" / cache.file_name(it) for it in loader.all_entries()}
    left_out = [path for path in paths.values() if any(part in path.name for part in parts_of_names)]
    for function, path in paths.items():
        if path not in left_out:
            cache.write(path, loader.object_code(function))
    return left_out
