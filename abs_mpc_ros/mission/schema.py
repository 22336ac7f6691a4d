"""The keys of a mission file. The descriptions serve editors, and errors about a missing key."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, WithJsonSchema

from .fields import (
    Column,
    Names,
    Number,
    NumberOrAuto,
    NumberOrRange,
    Range,
    Section,
    StartNumber,
    Switch,
    Text,
    Weights,
    choice,
)

STATE_TYPES = (
    "nav_msgs/Odometry",
    "geometry_msgs/PoseStamped",
    "geometry_msgs/PoseWithCovarianceStamped",
    "sensor_msgs/JointState",
)
COMMAND_TYPES = ("geometry_msgs/Twist", "geometry_msgs/TwistStamped")


def _key(description: str, default: Any = ...) -> Any:
    return Field(default, description=description)


class State(Section):
    """One axis of the grid."""

    range: Range = _key("The range [lo, hi]. Leaving it fails the task.")
    cells: Number = _key("The number of equal cells along this state.")
    periodic: Switch = _key("Whether the range wraps around, as an angle does.", False)


class Input(Section):
    """One input, and the balls that the policy chooses from."""

    range: Range = _key("The range [lo, hi].")
    actions: Number = _key("The number of ball centres. They are evenly spaced, ends included.")
    epsilon: NumberOrAuto = _key("The ball's radius along this input (0 fixes it), or auto.")
    stop: Number | None = _key("The value sent when control ends. By default, nearest to 0.", None)


class Gaussian(Section):
    """A normal distribution, with either std or variance."""

    type: Literal["gaussian"]
    mean: Number = _key("The mean.", 0)
    std: Number | None = _key("The standard deviation.", None)
    variance: Number | None = _key("The variance, in place of std.", None)


class Uniform(Section):
    """A uniform distribution."""

    type: Literal["uniform"]
    range: Range = _key("The range [lo, hi].")


class Triangular(Section):
    """A triangular distribution."""

    type: Literal["triangular"]
    range: Range = _key("The range [lo, hi].")
    mode: Number | None = _key("The most likely value. By default, the middle.", None)


class Samples(Section):
    """A distribution known only from independent draws."""

    type: Literal["samples"]
    file: Text = _key("A CSV file, relative to the mission file.")
    column: Column | None = _key("The column's header or number, if there are several.", None)
    confidence: Number = _key("The confidence at which the certified bound holds.", 0.99)


class Disc(Section):
    """The points within a radius of a centre."""

    center: dict[str, Number] = _key("The centre, like {x: 1, y: 2}.")
    radius: Number = _key("The radius.")


class Map(Section):
    """All that a Nav2 map does not show as free."""

    map: Text = _key("The map's YAML file, relative to the mission file.")
    axes: Names = _key("The states along the map's x and y, like [x, y].")
    inflate: Number = _key("The metres by which obstacles grow.", 0)


def _by_type(*types: str, otherwise: str | None = None) -> Discriminator:
    """Chooses a distribution by its `type`. A failure's message lists the types, for our own."""

    def tag(value: Any) -> str:
        if otherwise and not isinstance(value, dict):
            return otherwise
        if not isinstance(value, dict) or value.get("type") not in types:
            return "?"
        return f"<{value['type']}>"

    return Discriminator(tag, custom_error_type="type", custom_error_message=" ".join(types))


def _shape_tag(value: Any) -> str:
    """Every side of a box is a list, so a state may be called `map`, `center` or `radius`."""
    keys = value.items() if isinstance(value, dict) else ()
    single = {key for key, entry in keys if not isinstance(entry, list)}
    if single & {"map", "inflate"}:
        return "<map>"
    return "<disc>" if single & {"center", "radius"} else "<box>"


_Gaussian = Annotated[Gaussian, Tag("<gaussian>")]
_Uniform = Annotated[Uniform, Tag("<uniform>")]
Noise = Annotated[
    _Gaussian
    | _Uniform
    | Annotated[Triangular, Tag("<triangular>")]
    | Annotated[Samples, Tag("<samples>")],
    _by_type("gaussian", "uniform", "triangular", "samples"),
]
Start = Annotated[
    Annotated[StartNumber, Tag("<number>")] | _Gaussian | _Uniform,
    _by_type("gaussian", "uniform", otherwise="<number>"),
]
Shape = Annotated[
    Annotated[dict[str, Range], Tag("<box>")]
    | Annotated[Disc, Tag("<disc>")]
    | Annotated[Map, Tag("<map>")],
    Discriminator(_shape_tag),
]


class Task(Section):
    """What counts as success."""

    reach: Names | None = _key("The region to reach, or a list of them, united.", None)
    avoid: Names = _key("The region to stay out of, or a list of them, united.", [])
    ltl: Text | None = _key("A co-safe formula over region names, in place of reach.", None)
    within: Number | None = _key("The most steps allowed. Alone, the steps to stay safe.", None)
    between_samples: Names = _key("The states whose path between samples must miss avoid.", [])
    probability: Number | None = _key("The bound that the policy must certify.", None)


class Cost(Section):
    """The cost of a step."""

    Q: Weights | None = _key("The states' weights: a diagonal or a full matrix.", None)
    R: Weights | None = _key("The inputs' weights: a diagonal or a full matrix.", None)
    reference: dict[str, Number] = _key("Values to steer to, like {x: 0}.", {})


class Mpc(Section):
    """The online controller."""

    horizon: Number = _key("The steps to predict.", 3)
    solver: Annotated[Literal["auto", "gurobi", "daqp"], choice("auto", "gurobi", "daqp")] = _key(
        "The solver. auto takes Gurobi where its licence allows.", "auto"
    )
    deadline: Number | None = _key("The seconds that the solver may take.", None)


class Abstraction(Section):
    """The offline method."""

    method: Annotated[Literal["tight", "imdp"], choice("tight", "imdp")] = _key(
        "The tight backup, or the explicit interval MDP.", "tight"
    )
    norm: Annotated[
        str,
        choice("inf", "1", "2", spell=lambda word: word.lower().lstrip(".").removesuffix(".0")),
        WithJsonSchema({"enum": ["inf", 1, 2]}),
    ] = _key("The norm of the input balls.", "inf")
    subcells: NumberOrAuto = _key("The parts of a cell along each noisy state, or auto.", "auto")


def _message_type(types: tuple[str, ...]) -> tuple[Any, Any]:
    long = [name.replace("/", "/msg/") for name in types]
    check = choice(*types, spell=lambda word: word.replace("/msg/", "/", 1))
    return check, WithJsonSchema({"enum": [*types, *long]})


class StateChannel(Section):
    """Where the robot's state comes from."""

    topic: Text = _key("The topic, like odom.")
    type: Annotated[str, *_message_type(STATE_TYPES)] = _key("The message type.")
    fields: dict[str, Text] = _key("The message field of each state, like {theta: yaw}.")
    frame: Text | None = _key("The frame that poses must be in.", None)


class CommandChannel(Section):
    """Where the robot's commands go."""

    topic: Text = _key("The topic, like cmd_vel.")
    type: Annotated[str, *_message_type(COMMAND_TYPES)] = _key("The message type.")
    fields: dict[str, Text] = _key("The message field of each input, like {v: linear.x}.")


class Robot(Section):
    """The ROS topics of a real robot."""

    state: StateChannel = _key("The topic, type and fields of the state.")
    command: CommandChannel = _key("The topic, type and fields of the command.")


class MissionFile(Section):
    """A mission for abs_mpc_ros. Wherever a number goes, a constant expression works too."""

    name: Text | None = _key("The mission's name. By default, the file's stem.", None)
    dt: Number = _key("The seconds between samples.", 1)
    states: dict[str, State] = _key("The states, like {x: {range: [0, 10], cells: 20}}.")
    inputs: dict[str, Input] = _key(
        "The inputs, like {u: {range: [-1, 1], actions: 5, epsilon: 0.1}}."
    )
    parameters: dict[str, NumberOrRange] = _key(
        "Numbers, or intervals [lo, hi] in which a value may change at every step.", {}
    )
    noise: dict[str, Noise] = _key("Independent variables, drawn anew at each step.", {})
    define: dict[str, Number] = _key("Helper expressions, evaluated in order.", {})
    dynamics: dict[str, Number] = _key("The next value of each state, like {x: x + dt * u}.")
    regions: dict[str, list[Shape]] = _key("Named unions of boxes, discs and maps.", {})
    task: Task = _key("What counts as success, like {reach: goal}.")
    initial: dict[str, Start] = _key("A number or a distribution for each state, like {x: 0}.")
    cost: Cost = Field(default_factory=Cost, description="The cost of a step.")
    mpc: Mpc = Field(default_factory=Mpc, description="The online controller.")
    abstraction: Abstraction = Field(default_factory=Abstraction, description="The offline method.")
    robot: Robot | None = _key("The ROS topics of a real robot.", None)
