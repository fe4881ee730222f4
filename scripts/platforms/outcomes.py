"""Running checks, and saying how each went."""

import sys
import time
import traceback
from collections.abc import Callable

from scripts.platforms.system import CheckError


def passes(label: str, check: Callable[..., str | None], *arguments: object) -> bool:
    """A check returns its findings, or raises CheckError."""
    started = time.monotonic()
    try:
        has_passed, findings = True, check(*arguments) or ""
    except Exception as error:  # The other checks must still run.
        has_passed, findings = False, str(error) if isinstance(error, CheckError) else traceback.format_exc()
    print(
        f"{'ok' if has_passed else 'FAILED':6} {label:16} {time.monotonic() - started:4.0f} s  {findings}", flush=True
    )
    return has_passed


def conclude(outcomes: dict[str, bool]) -> None:
    if failed := [name for name, has_passed in outcomes.items() if not has_passed]:
        sys.exit(f"FAILED: {', '.join(failed)}")
    print("All passed.")
