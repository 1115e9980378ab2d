"""Settings that shorten the start of a process of glfr's own: a command, or a worker.

They affect the whole process, so the Python calls leave them alone.
"""

import gc
import sys
import traceback

OBJECTS_BETWEEN_COLLECTIONS = 100_000  # With Python's default, collecting slows the imports down.
# igraph imports matplotlib to draw graphs, and numba imports scipy.linalg to multiply matrices of
# floats. glfr does neither, and those imports take longer than many answers.
UNUSED_EXTRAS = {"matplotlib": "igraph", "scipy.linalg": "numba.np.arraymath"}


class _WithoutExtras:
    """Tells a library that one of its optional extras is missing, so that it loads quickly."""

    def find_spec(self, name: str, *_where: object) -> None:
        if name in UNUSED_EXTRAS:
            callers = (frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(None))
            if UNUSED_EXTRAS[name] in callers:
                raise ModuleNotFoundError(name)


def start_quickly() -> None:
    sys.meta_path.insert(0, _WithoutExtras())
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
