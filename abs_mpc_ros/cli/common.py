"""What the `run` command shares with the others."""

from .files import check_output, mission_files, open_mission
from .options import JsonOption, MissionArgument, SeedOption, SetOption
from .output import bounds_data, report, tell

__all__ = [
    "JsonOption",
    "MissionArgument",
    "SeedOption",
    "SetOption",
    "bounds_data",
    "check_output",
    "mission_files",
    "open_mission",
    "report",
    "tell",
]
