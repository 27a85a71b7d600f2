"""Following the surface of the feasible solid of a function of three numbers.

Give each vertex of a cubic lattice the little cube round it. The boundary is then made of faces,
each between a feasible vertex and an infeasible neighbour: the pairs of the paper, at most eps
apart. A face has one neighbour across each of its four edges, and one or two queries tell which.
Visiting neighbours breadth first covers one closed surface, and asks only next to it. This is the
boundary tracking of Artzy, Frieder and Herman (1981), and takes about 2 queries for each eps² of
surface. Beyond the box the answer is "no" without asking, as in Alg. 3.

As in the plane, the closed surfaces predict a label for every vertex: feasible if an odd number of
faces lie below it. Where an answer disagrees, Alg. 1 downwards from it ends on a new surface.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, islice, product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridedge.edge.algorithms import bisect, whole_midpoint
from gridedge.edge.errors import WrongStartError
from gridedge.edge.region import Box, Question
from gridedge.edge.runner import Querying
from gridedge.edge.search import Search, finer_grids
from gridedge.edge.session import Session
from gridedge.edge.settings import (
    COMPONENTS,
    check_bounds,
    check_choice,
    check_eps,
    check_point,
    search_cells,
)
from gridedge.edge.solid import Solid, solid_of
from gridedge.edge.voxels import Face, Voxels

_QUICK_SEARCH = 3**3


def trace3d(
    f: Any,
    bounds: ArrayLike,
    eps: float | Sequence[float],
    *,
    inside: Sequence[float] | None = None,
    components: str = "first",
    resolution: float | Sequence[float] | None = None,
    **calling: Any,
) -> Solid:
    """Trace `f` over a box of three axes. `gridedge.trace3d` and `Session` describe the rest."""
    session = Session(f, **calling)
    box = check_bounds(bounds, 3)
    sizes = check_eps(box, eps, 3)
    check_choice("components", components, COMPONENTS)
    start = None if inside is None else check_point("inside", inside, box)
    cells = search_cells(box, sizes, resolution)
    return session.run(partial(_Plan, box, sizes, start, components == "all", cells), box, sizes)


class _Plan:
    def __init__(
        self,
        bounds: Box,
        eps: tuple[float, ...],
        inside: Question | None,
        everywhere: bool,
        cells: Sequence[int],
        answers: Mapping[Question, bool],
    ) -> None:
        self._bounds, self._eps, self._inside = bounds, eps, inside
        self._everywhere, self._answers = everywhere, answers
        self._voxels = voxels = Voxels(bounds, eps, inside)
        # The search keeps to the lattice, so that a surface can account for each of its answers.
        self._grid = [
            np.unique(
                np.take(line, np.linspace(1, len(line) - 2, count + 1).round().astype(int))
            ).tolist()
            for line, count in zip(voxels.lines, cells, strict=True)
        ]
        self._search = Search()
        self._heard: dict[int, bool] = {}
        self._surfaces: list[list[Face]] = []
        self._closed = 0
        self._offered = 0  # faces of the open surface that errands have taken
        self._floors: list[int] = []  # sorted: the lower vertex of each closed face that lies flat
        self._notes: list[str] = []

    def run(self) -> Querying[None]:
        if self._inside is not None and not (yield self._inside):
            raise WrongStartError.at("inside", self._inside)
        count = None if self._everywhere else _QUICK_SEARCH
        yield from self._search.ask(islice(self._search_points(), count))
        searched = self._everywhere
        if len(labels := set(self._answers.values())) == 1:
            other = self._search.ask(self._search_points(), lambda label: label not in labels)
            searched = not (yield from other)
        yield from self._explain()
        if not searched and not self._has_bulk():
            # The search may have hit the tip of a spike, which the lattice sees as a speck.
            searched = True
            yield from self._search.ask(self._search_points())
            yield from self._explain()
        self._notes += self._final_notes(searched)

    def errand(self) -> Querying[object] | None:
        if self._closed == len(self._surfaces):
            return self._search.errand()
        if self._offered == len(faces := self._surfaces[-1]):
            return None
        self._offered += 1
        return _neighbours(self._voxels, faces[self._offered - 1], {})

    def result(self) -> Solid:
        # A cavity that has closed before the surface round it would pass for a solid.
        sound = all(self._enclosed(faces[0][0]) for faces in self._surfaces[: self._closed])
        return solid_of(
            self._voxels,
            self._surfaces,
            self._closed if sound else 0,
            self._bounds,
            self._eps,
            tuple(self._notes),
        )

    def _search_points(self) -> Iterator[Question]:
        corners = product(*((line[-1], line[0]) for line in self._grid))
        return chain(corners, finer_grids(self._grid))

    def _explain(self) -> Querying[None]:
        """Follow surfaces until they account for every answer."""
        for point, answer in self._answers.items():
            self._heard[self._voxels.vertex_at(point)] = answer
        known = -1
        while known < len(self._surfaces):
            known = len(self._surfaces)
            for vertex, feasible in list(self._heard.items()):
                while feasible != self._enclosed(vertex):
                    # The foot of its column is beyond the box, so it agrees.
                    below = vertex - vertex % self._voxels.strides[1]
                    a, b = yield from bisect(vertex, below, whole_midpoint, self._disagrees)
                    yield from self._follow((a, b) if self._heard[a] else (b, a))

    def _enclosed(self, vertex: int) -> bool:
        # Each column of vertices holds an even number of faces, so earlier columns cancel.
        return bisect_left(self._floors, vertex) % 2 == 1

    def _disagrees(self, vertex: int) -> Querying[bool]:
        return (yield from _feasible(self._voxels, vertex, self._heard)) != self._enclosed(vertex)

    def _follow(self, first: Face) -> Querying[None]:
        """Cover the closed surface that holds this face."""
        faces, seen = [first], {first}
        self._surfaces.append(faces)
        self._offered = 0
        for face in faces:
            for neighbour in (yield from _neighbours(self._voxels, face, self._heard)):
                if neighbour not in seen:
                    seen.add(neighbour)
                    faces.append(neighbour)
        self._floors += [min(face) for face in faces if abs(face[0] - face[1]) == 1]
        self._floors.sort()
        self._closed += 1

    def _has_bulk(self) -> bool:
        """Tell whether the solid is over one vertex thick on average: a sheet has 2 faces each."""
        volume = sum(self._floors[1::2]) - sum(self._floors[::2])
        return 2 * volume > sum(map(len, self._surfaces))

    def _final_notes(self, searched: bool) -> Iterator[str]:
        if self._surfaces and not self._has_bulk():
            yield (
                "The solid is too thin to follow at this eps, and may reach farther than was "
                "found. Use a smaller eps."
            )
        if not searched:
            yield (
                "Only the surfaces that the first search ran into were traced. Other islands, and "
                "cavities, were not searched for."
            )
            return
        labels = set(self._answers.values())
        if len(labels) == 1:
            yield f"No {'infeasible' if True in labels else 'feasible'} point was found."
        diagonal = math.hypot(*(np.diff(line).max() for line in self._grid))
        yield (
            f"The box was searched on a grid of {' by '.join(str(len(at)) for at in self._grid)} "
            f"points. Islands and cavities too narrow to hold a ball {diagonal:.3g} across, in the "
            "units of the ranges, may have been missed."
        )


def _neighbours(voxels: Voxels, face: Face, heard: dict[int, bool]) -> Querying[list[Face]]:
    """Return the face across each of the four edges of this one.

    There the surface bends outwards, runs on flat, or bends inwards. Trying them in this order
    joins feasible vertices that touch only diagonally, from whichever face they are reached.
    """
    inner, outer = face
    found = []
    for stride in voxels.strides:
        if stride != abs(outer - inner):
            for side in (stride, -stride):
                if (yield from _feasible(voxels, outer + side, heard)):
                    found.append((outer + side, outer))
                elif (yield from _feasible(voxels, inner + side, heard)):
                    found.append((inner + side, outer + side))
                else:
                    found.append((inner, inner + side))
    return found


def _feasible(voxels: Voxels, vertex: int, heard: dict[int, bool]) -> Querying[bool]:
    if vertex not in heard:
        if (point := voxels.point(vertex)) is None:
            return False
        heard[vertex] = yield point
    return heard[vertex]
