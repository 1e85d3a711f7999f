"""The compiled turtle.

A drawing rule's successor becomes one routine: a row of `code` for each command, then RETURN. A
command's arguments are (start, stride) pairs into `values`, so that one routine draws every module
that the rule ran on. A row is its operation, a whole number of its own, and those pairs.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from plantmodels.lsystem.compiling import compiled, inline

MOVE, TURN, PITCH, ROLL, ELEVATION, AZIMUTH, BEND, TUBE, SURFACE, STRIP = range(10)
PUSH, POP, CALL, RETURN, MARK = range(10, 15)

MOST_ARGUMENTS = 6

# What an entry of the word is, where it is not the start of a routine.
NOTHING, OPEN, CLOSE, PLANT = -1, -2, -3, -4

Floats = NDArray[np.float64]
Integers = NDArray[Any]
Vector = tuple[float, float, float]
Angle = tuple[float, float]
"""Its cosine and sine."""
State = tuple[Vector, Vector, Vector]
"""Position, heading and left."""


class Program(NamedTuple):
    code: Integers
    values: Floats
    shapes: Integers
    """For each shape: its first and end vertex, and its first and end face."""
    shape_vertices: Floats
    shape_faces: Integers


class Script(NamedTuple):
    """The word, and what to do at each of its entries."""

    kinds: Integers
    rows: Integers
    by_kind: Integers
    """The bracket that it is or NOTHING, its first place in `routines`, and that in `frames`.
    A kind that is not drawn, or not located, has -1."""
    routines: Integers
    """(2, drawn modules): the routine that draws it, and its row in that."""


class Canvas(NamedTuple):
    vertices: Floats
    faces: Integers
    owner: Integers
    """For each face, the entry of the word that drew it."""
    organ: Integers
    frames: Floats
    """Position and heading of each located module."""


@compiled
def run(
    program: Program,
    script: Script,
    plants: Floats,
    stack: Floats,
    calls: Integers,
    angles: Floats,
    canvas: Canvas,
) -> tuple[int, int]:
    """Draw the word, and count the vertices and faces. `plants` is x, y, z and azimuth.

    `angles` keeps each line's last angle with its cosine and sine, for most lines repeat theirs.
    """
    code, values = program.code, program.values
    state = (0.0, 0.0, 0.0), (0.0, 0.0, 1.0), (-1.0, 0.0, 0.0)
    depth = vertices = faces = 0
    for entry in range(len(script.kinds)):
        line, row, spot = _look_up(script, entry)
        if line == CLOSE:
            depth -= 1
            state = _load(stack, depth)
        elif line in (OPEN, PLANT):
            _save(stack, depth, state)
            depth += 1
            if line == PLANT:
                position = plants[row, 0], plants[row, 1], plants[row, 2]
                state = position, (0.0, 0.0, 1.0), _left_of_azimuth(plants[row, 3])
        level = 0
        while line >= 0:
            here, operation = line, code[line, 0]
            line += 1
            a = values[code[here, 2] + code[here, 3] * row]
            b = values[code[here, 4] + code[here, 5] * row]
            c = values[code[here, 6] + code[here, 7] * row]
            if operation == MOVE:
                state = _move(state, a)
            elif operation <= AZIMUTH:
                state = _steer(state, operation, _resolve(math.radians(a), angles[here]))
            elif operation == BEND:
                state = _bend(state, a, (b, c, values[code[here, 8] + code[here, 9] * row]))
            elif operation in (TUBE, SURFACE, STRIP):
                first = faces
                if operation == TUBE:
                    sides = int(values[code[here, 8] + code[here, 9] * row])
                    segments = int(values[code[here, 10] + code[here, 11] * row])
                    tropism = values[code[here, 12] + code[here, 13] * row]
                    step = _resolve(2 * math.pi / sides, angles[here])
                    state, vertices, faces = _tube(
                        state, a, b, c, sides, step, segments, tropism, canvas, vertices, faces
                    )
                elif operation == STRIP:
                    state, vertices, faces = _strip(state, a, b, c, canvas, vertices, faces)
                elif a > 0 and b > 0:
                    shape = int(values[code[here, 8]])
                    fold = _resolve(math.radians(c), angles[here])
                    vertices, faces = _surface(
                        state, a, b, fold, program, shape, canvas, vertices, faces
                    )
                for face in range(np.uint64(first), np.uint64(faces)):
                    canvas.owner[face], canvas.organ[face] = entry, code[here, 1]
            elif operation == PUSH:
                _save(stack, depth, state)
                depth += 1
            elif operation == POP:
                depth -= 1
                state = _load(stack, depth)
            elif operation == CALL:
                if a >= 0:
                    calls[level, 0], calls[level, 1] = line, row
                    line, row, level = np.int64(a), np.int64(b), level + 1
            elif operation == MARK:
                _mark(canvas.frames, spot, state)
                spot = -1
            elif level:
                level -= 1
                line, row = calls[level, 0], calls[level, 1]
            else:
                break
        _mark(canvas.frames, spot, state)
    return vertices, faces


@inline
def _look_up(script: Script, entry: int) -> tuple[Any, Any, Any]:
    """An entry's routine or bracket, its row in that, and its row in `frames` or -1."""
    kind, row = script.by_kind[script.kinds[entry]], np.int64(script.rows[entry])
    spot = kind[2] + row if kind[2] >= 0 else -1
    if kind[1] < 0:
        return kind[0], row, spot
    drawn = kind[1] + row
    return np.int64(script.routines[0, drawn]), np.int64(script.routines[1, drawn]), spot


@inline
def _resolve(radians: float, last: Floats) -> Angle:
    if radians != last[0] or radians == 0:  # the sine of 0 has its sign
        last[0], last[1], last[2] = radians, math.cos(radians), math.sin(radians)
    return last[1], last[2]


@inline
def _save(stack: Floats, depth: int, state: State) -> None:
    for axis in range(3):
        stack[depth, axis] = state[0][axis]
        stack[depth, 3 + axis], stack[depth, 6 + axis] = state[1][axis], state[2][axis]


@inline
def _load(stack: Floats, depth: int) -> State:
    s = stack[depth]
    return (s[0], s[1], s[2]), (s[3], s[4], s[5]), (s[6], s[7], s[8])


@inline
def _mark(frames: Floats, spot: int, state: State) -> None:
    if spot >= 0:
        for axis in range(3):
            frames[spot, axis], frames[spot, 3 + axis] = state[0][axis], state[1][axis]


@inline
def _mix(a: Vector, p: float, b: Vector, q: float) -> Vector:
    return a[0] * p + b[0] * q, a[1] * p + b[1] * q, a[2] * p + b[2] * q


@inline
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def _rotate(vector: Vector, axis: Vector, cosine: float, sine: float) -> Vector:
    """Rodrigues' formula, about a unit axis."""
    along = vector[0] * axis[0] + vector[1] * axis[1] + vector[2] * axis[2]
    return _mix(_mix(vector, cosine, _cross(axis, vector), sine), 1.0, axis, along * (1 - cosine))


@inline
def _left_of_azimuth(degrees: float) -> Vector:
    return -math.cos(math.radians(degrees)), math.sin(math.radians(degrees)), 0.0


@inline
def _level_left(heading: Vector, left: Vector) -> Vector:
    """The level vector to the left of the heading. A vertical turtle's own left is that."""
    run = math.sqrt(heading[0] ** 2 + heading[1] ** 2)
    return (-heading[1] / run, heading[0] / run, 0.0) if run > 1e-9 else (left[0], left[1], 0.0)


@inline
def _move(state: State, length: float) -> State:
    position, heading, left = state
    return _mix(position, 1.0, heading, length), heading, left


@inline
def _steer(state: State, operation: int, angle: Angle) -> State:
    position, heading, left = state
    cosine, sine = angle
    vertical = (0.0, 0.0, 1.0)
    if operation == AZIMUTH:
        old, new = _level_left(heading, left), (-cosine, sine, 0.0)
        cosine, sine = old[0] * new[0] + old[1] * new[1], _cross(old, new)[2]
        heading = _rotate(heading, vertical, cosine, sine)
        return position, heading, _rotate(left, vertical, cosine, sine)
    if operation == TURN:
        return position, _mix(heading, cosine, left, sine), _mix(left, cosine, heading, -sine)
    if operation == PITCH:
        return position, _mix(heading, cosine, _cross(heading, left), sine), left
    if operation == ROLL:
        return position, heading, _mix(left, cosine, _cross(heading, left), sine)
    left = _level_left(heading, left)
    return position, _mix(_cross(left, vertical), cosine, vertical, sine), left


@inline
def _bend(state: State, strength: float, towards: Vector) -> State:
    """Equation 9 of Gautier et al. (2000)."""
    position, heading, left = state
    torque = _cross(heading, towards)
    size = math.sqrt(torque[0] ** 2 + torque[1] ** 2 + torque[2] ** 2)
    if size < 1e-12 or strength == 0:
        return state
    axis = torque[0] / size, torque[1] / size, torque[2] / size
    cosine, sine = math.cos(strength * size), math.sin(strength * size)
    return position, _rotate(heading, axis, cosine, sine), _rotate(left, axis, cosine, sine)


@inline
def _put(array: Any, row: int, triple: Any) -> None:
    at = np.uint64(row)  # which spares the test for a negative index
    array[at, 0], array[at, 1], array[at, 2] = triple


@inline
def _tube(
    state: State,
    length: float,
    radius: float,
    end_radius: float,
    sides: int,
    step: Angle,
    segments: int,
    tropism: float,
    canvas: Canvas,
    vertices: int,
    faces: int,
) -> tuple[State, int, int]:
    taper = 0.0 if math.isnan(end_radius) else end_radius - radius
    visible = length > 0 and radius + max(taper, 0.0) > 0
    step_cosine, step_sine = step
    for ring in range(segments + 1):
        if ring:
            state = _bend(_move(state, length / segments), tropism, (0.0, 0.0, 1.0))
        if not visible:
            continue
        position, heading, left = state
        up, x, y = _cross(heading, left), radius + taper * ring / segments, 0.0
        for side in range(sides):
            _put(canvas.vertices, vertices + side, _mix(position, 1.0, _mix(left, x, up, y), 1.0))
            x, y = x * step_cosine - y * step_sine, x * step_sine + y * step_cosine
            if ring:  # fronts face outwards
                this, beside = vertices + side, vertices + (side + 1 if side + 1 < sides else 0)
                _put(canvas.faces, faces, (this - sides, beside - sides, beside))
                _put(canvas.faces, faces + 1, (this - sides, beside, this))
                faces += 2
        vertices += sides
    return state, vertices, faces


@inline
def _strip(
    state: State,
    length: float,
    width: float,
    end_width: float,
    canvas: Canvas,
    vertices: int,
    faces: int,
) -> tuple[State, int, int]:
    start, heading, left = state
    end = _mix(start, 1.0, heading, length)
    end_width = width if math.isnan(end_width) else end_width
    if length > 0 and width + end_width > 0:
        _put(canvas.vertices, vertices, _mix(start, 1.0, left, width / 2))
        _put(canvas.vertices, vertices + 1, _mix(start, 1.0, left, -width / 2))
        _put(canvas.vertices, vertices + 2, _mix(end, 1.0, left, -end_width / 2))
        _put(canvas.vertices, vertices + 3, _mix(end, 1.0, left, end_width / 2))
        for half, edge in enumerate((width, end_width)):
            if edge > 0:
                _put(canvas.faces, faces, (vertices, vertices + half + 1, vertices + half + 2))
                faces += 1
        vertices += 4
    return (end, heading, left), vertices, faces


@inline
def _surface(
    state: State,
    length: float,
    width: float,
    fold: Angle,
    program: Program,
    shape: int,
    canvas: Canvas,
    vertices: int,
    faces: int,
) -> tuple[int, int]:
    position, heading, left = state
    up = _cross(heading, left)
    cosine, sine = fold
    for face in program.shape_faces[program.shapes[shape, 2] : program.shapes[shape, 3]]:
        _put(canvas.faces, faces, (vertices + face[0], vertices + face[1], vertices + face[2]))
        faces += 1
    for point in program.shape_vertices[program.shapes[shape, 0] : program.shapes[shape, 1]]:
        across = point[1] * width
        lifted = _mix(left, across * cosine, up, point[2] * length + abs(across) * sine)
        on_midrib = _mix(position, 1.0, heading, point[0] * length)
        _put(canvas.vertices, vertices, _mix(on_midrib, 1.0, lifted, 1.0))
        vertices += 1
    return vertices, faces
