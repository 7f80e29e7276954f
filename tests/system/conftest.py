"""Fixtures that every system test may use."""
import pytest

import harness


def pytest_sessionstart(session: pytest.Session) -> None:
    if not harness.NCMIX.exists():
        pytest.exit(f"{harness.NCMIX} is missing: run scripts/build, or set NCMIX_BIN", 2)
