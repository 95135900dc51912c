"""Keeps fits in different threads from disturbing each other.

The libraries that a fit calls keep state that the whole process shares:

- lifelines differentiates with autograd, which counts its nested derivatives in one global.
- lifelines, scikit-learn and pandas save, change and restore the filters of `warnings`. If two threads overlap in
  that, the last to finish restores the other's filters, which may hide every warning from then on.

So fits take turns. To run several at once, use processes.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

_FITTING = threading.Lock()


@contextmanager
def one_fit_at_a_time() -> Iterator[None]:
    """Wait until no other thread is fitting. Afterwards restore numpy's error settings, which lifelines changes."""
    with _FITTING, np.errstate():
        yield
