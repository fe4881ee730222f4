"""The command line without the cost of a process, for tests that run it many times."""

import io
import logging
import sys
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace
from unittest import mock

import pytest

from rtfd.cli import main


def call_rtfd(*arguments, status=0):
    """What it printed, as `stdout` and `stderr`. It has exited with `status`."""
    out, err, logger = io.StringIO(), io.StringIO(), logging.getLogger("rtfd")
    level = logger.level
    with (
        mock.patch.object(sys, "argv", ["rtfd", *map(str, arguments)]),
        mock.patch.object(logger, "handlers", []),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as end,
    ):
        main()
    logger.setLevel(level)
    assert (end.value.code or 0) == status, err.getvalue()
    assert "rtfd failed" not in err.getvalue()
    return SimpleNamespace(stdout=out.getvalue(), stderr=err.getvalue())
