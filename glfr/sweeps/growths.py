"""Tracks the engine `grow` at a sweep's hard cells.

A growth is the search that decides whether one load can be reached at one cell. It splits into
pieces, which workers run. Each piece is stored as it ends, so a later sweep does not repeat it.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from glfr.instances.instance import Instance
from glfr.runtime.steps import OutOfReach
from glfr.search.placement.growth import Levels, Piece, Remainder, can_grow, conclude
from glfr.search.placement.optimum_interval import OptimumInterval
from glfr.sweeps.entry import Entry
from glfr.sweeps.pools import LOSSES
from glfr.sweeps.store import Store

OVERRUN = 5.0  # seconds past the time limit. Most pieces end in that time, but some take minutes.


class Growths:
    """Each load of a cell may use `time_limit` seconds of pieces, over all runs together."""

    def __init__(self, store: Store, time_limit: float) -> None:
        self._store, self._time_limit = store, time_limit
        self._levels: dict[tuple[Instance, int], Levels] = {}
        self._spent: dict[tuple[Instance, int], float] = {}
        self._losses: Counter[tuple[Instance, int]] = Counter()

    def _levels_of(self, entry: Entry) -> Levels | None:
        """Return the growth at the entry's lower bound. On first use, resume it from the store."""
        key = entry.cell, entry.lower
        if key not in self._spent:
            self._spent[key] = self._store.seconds_on_pieces(*key)
            if self._spent[key] < self._time_limit and can_grow(entry.cell):
                self._levels[key] = Levels(*key, self._store.pieces(*key))
        return self._levels.get(key)

    def seconds_left(self, entries: Iterable[Entry]) -> dict[Instance, float]:
        """Return the most that each growth under way may still take."""
        keys = ((entry.cell, entry.lower) for entry in entries)
        left = {key[0]: self._time_limit - self._spent[key] for key in keys if key in self._levels}
        return {cell: seconds for cell, seconds in left.items() if seconds > 0}

    def take(self, entry: Entry) -> Piece | Entry | None:
        """Return the next piece; or, once the pieces have settled a load, the narrower entry."""
        key, levels = (entry.cell, entry.lower), self._levels_of(entry)
        try:
            piece = levels.take() if levels and self._spent[key] < self._time_limit else None
        except OutOfReach:
            del self._levels[key]
            return None
        if piece:
            return replace(piece, time_limit=self._time_limit - self._spent[key] + OVERRUN)
        if not (levels and levels.is_over):
            return None
        known = OptimumInterval(**vars(entry.interval()))
        conclude(entry.cell, self._levels.pop(key), known)
        return replace(entry.narrowed(known), seconds=self._spent[key])

    def accept(self, piece: Piece, remainder: Remainder | None, seconds: float) -> None:
        self._spent[key := (piece.cell, piece.r)] += seconds
        if remainder is None:  # It was cut short, so only its time is kept, as an empty piece's.
            self._store.save_piece(replace(piece, keys=[]), Remainder([], 0, None), seconds)
            return
        self._store.save_piece(piece, remainder, seconds)
        try:
            if levels := self._levels.get(key):
                levels.accept(remainder)
        except OutOfReach:
            del self._levels[key]

    def lose(self, piece: Piece) -> None:
        """Queue a piece again after its worker died. Drop the growth if that keeps happening."""
        self._losses[key := (piece.cell, piece.r)] += 1
        if self._losses[key] >= LOSSES:
            self._levels.pop(key, None)
        elif levels := self._levels.get(key):
            levels.put_back(piece)
