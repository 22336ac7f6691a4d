"""The `init` command."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from .._errors import UsageError
from .._files import expand, write_atomically
from .options import JsonOption, MissionOutputOption
from .output import report, tell
from .paths import check_output

_LEAST, _MOST = 0.001, 100.0  # of each number that describes the robot


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def init(
    map_file: Annotated[str, typer.Argument(metavar="MAP", help="A Nav2 map's YAML file.")],
    radius: Annotated[float, _option("--radius", "R", "Of a circle around the body, in m.")],
    speed: Annotated[float, _option("--speed", "V", "The wheels' top speed, in m/s.")],
    turn_rate: Annotated[float, _option("--turn-rate", "W", "The top turn rate, in rad/s.")],
    output: MissionOutputOption,
    start: Annotated[
        str | None, _option("--start", "X,Y[,YAW]", "By default a roomy place.")
    ] = None,
    goal: Annotated[str | None, _option("--goal", "X,Y", "By default another.")] = None,
    error: Annotated[float, _option("--error", "E", "The localiser's largest error, in m.")] = 0.03,
    delay: Annotated[
        float, _option("--delay", "D", "A pose's age plus a command's steady latency, in s.")
    ] = 0.05,
    track: Annotated[
        float | None, _option("--track", "T", "Between the wheels, in m; by default 1.5 R.")
    ] = None,
    acceleration: Annotated[float, _option("--acceleration", "A", "In m/s^2.")] = 2.5,
    angular_acceleration: Annotated[
        float, _option("--angular-acceleration", "B", "In rad/s^2.")
    ] = 3.2,
    pose_topic: Annotated[
        str | None, _option("--pose-topic", "TOPIC", "Read a PoseStamped from here, and not tf.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """Write a mission for a differential drive on a map."""
    from ..calibration.placement import find_places
    from ..calibration.rewriting import path_from
    from ..calibration.starter import Drive, starter_text
    from ..mission.formats.yaml_reader import parse_yaml
    from ..mission.load import load_mission
    from ..mission.named_files import NamedFiles
    from ..mission.sections.maps import load_map

    track = 1.5 * radius if track is None else track
    drive = Drive(radius, speed, turn_rate, track, error, acceleration, angular_acceleration, delay)
    for name, value in vars(drive).items():
        least = 0.0 if name in ("error", "delay") else _LEAST
        if not least <= value <= _MOST:
            raise UsageError(
                f"--{name.replace('_', '-')}: give a number from {least:g} to {_MOST:g}, in "
                f"metres, radians and seconds; got {value:g}"
            )
    first, last = _place("--start", start, 3), _place("--goal", goal, 2)
    files = NamedFiles(Path())
    floor, warnings = load_map(map_file, (0, 1), 0.0, files.read)
    check_output(output, files.used)
    if expand(output).exists():
        raise UsageError(
            f"{output}: exists, and may hold your changes; remove it, or choose another"
        )
    body = drive.inflate + math.sqrt(2) * drive.position_error
    ends = ((place[0], place[1]) if place else None for place in (first, last))
    places = find_places(floor, body, drive.step, *ends)
    yaw = first[2] if first[2:] else None

    def text(map_name: str) -> bytes:
        return starter_text(drive, map_name, places, yaw, pose_topic).encode()

    load_mission(parse_yaml(text(map_file), output).data)  # so that only a valid one is written
    with write_atomically(output) as stream:
        stream.write(text(path_from(expand(output), map_file, Path())))
    tell("warning", warnings)
    data = {
        "mission": Path(output),
        "dt": drive.dt,
        "speed": drive.top_speed,
        "turn_rate": drive.top_turn,
        "start": places.start,
        "goal": places.goal,
        "goal_radius": drive.dock,
        "warnings": warnings,
    }
    lines = [
        f"saved {output}",
        f"  commands  up to {drive.top_speed:g} m/s and {drive.top_turn:g} rad/s, "
        f"every {drive.dt:g} s",
        f"  task      from {places.start} to {places.goal}",
        f"  navigate  with goal_radius:={drive.dock:g}",
    ]
    report(json, data, lines)


def _place(option: str, text: str | None, most: int) -> list[float]:
    if text is None:
        return []
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if not 2 <= len(numbers) <= most or not all(abs(number) < 1e9 for number in numbers):
        raise UsageError(f"{option} {text}: write X,Y with decimal points, such as -1.5,2")
    return numbers
