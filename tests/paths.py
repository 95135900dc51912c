"""Where the tests find their data."""

from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PUBLISHED = ROOT / "tests" / "data" / "published"
CASES = ROOT / "tests" / "data" / "cases"
FORMATS = ROOT / "tests" / "data" / "formats"
SHARED = ROOT.parent / "shared" / "data"
WNTR_NETWORKS = Path(find_spec("wntr").origin).parent / "library" / "networks"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the public data in ../shared/data is absent")
