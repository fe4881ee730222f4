"""The files of a VST3 bundle."""

import plistlib

import rtfd
from rtfd.export.identity import Identity
from rtfd.export.targets import System


def vst3_files(library: bytes, identity: Identity, system: System) -> dict[str, bytes]:
    files = {"Contents/" + system.vst3_binary.format(identity.file_name): library}
    if system.suffix == ".dylib":
        facts = {
            "CFBundleExecutable": identity.file_name,
            "CFBundleIdentifier": f"rtfd.plugin.{identity.id.hex}",
            "CFBundleInfoDictionaryVersion": "6.0",
            "CFBundleName": identity.name,
            "CFBundlePackageType": "BNDL",
            "CFBundleShortVersionString": rtfd.__version__,
            "CFBundleSignature": "????",
            "CFBundleVersion": rtfd.__version__,
            "LSMinimumSystemVersion": "11.0",
        }
        files |= {"Contents/Info.plist": plistlib.dumps(facts), "Contents/PkgInfo": b"BNDL????"}
    return files
