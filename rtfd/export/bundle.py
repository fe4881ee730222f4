"""Writing a bundle. It lists its own files, so that a later export replaces those and nothing else."""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rtfd.common.errors import InputError
from rtfd.common.files import explained, replacing
from rtfd.export.identity import Identity

_RECORDS = {".vst3": "Contents/Resources/rtfd.json", ".lv2": "rtfd.json"}


class Record(NamedTuple):
    files: list[str]
    parameters: list[str]  # in the order that hosts know


def read_record(bundle: Path, identity: Identity) -> Record:
    """That of an earlier export. Raises InputError if something else has that name."""
    try:
        if not bundle.is_symlink() and (not bundle.exists() or (bundle.is_dir() and not any(bundle.iterdir()))):
            return Record([], [])
        record = json.loads((bundle / _RECORDS[bundle.suffix]).read_bytes())
        if record["plugin"] == identity.uri:
            return Record([str(it) for it in record["files"]], [str(it) for it in record.get("parameters", ())])
        cause = "is the plugin of a patch with another name"
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        cause = "is there already, and is not a plugin that rtfd made"
    raise InputError(f"{bundle}: {cause}. It was left alone. Move it, choose another folder, or rename the patch.")


def write_bundle(bundle: Path, identity: Identity, files: dict[str, bytes], parameters: list[str]) -> None:
    """Each file is replaced in one step, so a host that has the old one loaded plays on."""
    stale, path = [it for it in read_record(bundle, identity).files if it not in files], bundle

    def record(names: list[str]) -> tuple[str, bytes]:
        facts = {"plugin": identity.uri, "files": names, "parameters": parameters}
        return _RECORDS[bundle.suffix], json.dumps(facts, indent=2).encode()

    try:
        for name, content in (record([*files, *stale]), *files.items(), record([*files])):
            (path := bundle / name).parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as draft:
                draft.write_bytes(content)
                if not name.endswith((".json", ".ttl", ".plist", "PkgInfo")):
                    draft.chmod(0o755)
        for path in (bundle / it for it in stale):
            if bundle.resolve() in path.resolve().parents:
                path.unlink(missing_ok=True)
                with suppress(OSError):
                    path.parent.rmdir()
        bundle.touch()  # Hosts tell by its time that they must look at it again.
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {explained(error, path, 'Choose another folder.')}") from None
