"""Keeping a fit's working memory from being returned and fetched again at every step."""

from __future__ import annotations

import numpy as np

from tvgroup.data.panel import Panel

_COPIES = 8  # of the data; twice as many cover a fit's peak
_LARGEST_BLOCK = 31 * 2**20  # glibc takes no notice of one above 32 MiB


def announce_working_size(panel: Panel) -> None:
    """Allocate one large block, and free it untouched.

    glibc gives free memory back to the system once it exceeds twice the largest block freed so
    far (see mallopt(3)). A fit's many smaller arrays would each arrive as fresh pages, which takes
    up to a fifth of its time. Other allocators lose nothing by this.
    """
    size = panel.y.nbytes + panel.x.nbytes + panel.common.nbytes
    np.empty(min(_COPIES * size, _LARGEST_BLOCK), dtype=np.uint8)
