"""Differential inequalities: a face of a box moves no faster than the flow on that face.

They are of first order only, but need no slope. Dry friction, whose sign is in doubt over a box
around rest, has a sure sign on each face, and so the box shrinks as the real states do.
"""

import numpy as np

from ..arrays import FloatArray
from ..intervals.interval import Interval
from .subsystem import Subsystem


def move_faces(
    system: Subsystem, row: int, start: Interval, tube: Interval, held: Interval, h: FloatArray
) -> Interval:
    """Bounds on one state after a time `h`, from its `start`; NaN where none is found.

    Every solution must stay strictly inside `tube`. If the rate is at least `a` wherever the state
    is below some `q >= start.low`, it ends at or above `min(start.low + a h, q)`. The upper end
    is the mirror image, and both are found at once.
    """
    box = system.by_variable(tube, held)
    outward = np.array([[-1.0], [1.0]])
    faces = outward * np.array(start, like=h)  # so that larger is further out, for both

    def push(inner: FloatArray) -> FloatArray:
        """Where the faces end under the fastest outward rate between `inner` and the tube's end."""
        box[system.moving[row]] = Interval(
            np.array([tube.low[row], inner[1]], like=h),
            np.array([-inner[0], tube.high[row]], like=h),
        )
        low, high = (np.broadcast_to(end, faces.shape) for end in system.rates[row].run(box)[-1])
        return faces + h * np.array([-low[0], high[1]], like=h)

    first = push(faces)
    inner = np.minimum(first, faces)
    ends = np.fmin(np.maximum(first, faces), np.maximum(push(inner), inner))
    return Interval(-ends[0], ends[1])
