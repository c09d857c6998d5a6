"""What a parameter or a command looks like in a help patch."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto

from wormway.namespace.commands import Command
from wormway.namespace.reference import default_of
from wormway.spec.parameters import Choice, Parameter, Ranged, Switch, Whole

_MOST_BUTTONS = 3
_WIDEST_SLIDER = 1000  # from 0; on a wider one, every useful value lies in the first pixel
_LOGARITHMIC = 40  # the ratio of its ends, from which a slider goes by ratios


class ClientName(Enum):
    NONE = auto()
    NUMBER = auto()
    WHOLE = auto()
    SWITCH = auto()
    TEXT = auto()


@dataclass(frozen=True)
class Widget:
    name: str
    help: str
    entry: ClientName
    default: str = ""
    low: float = 0
    high: float = 0
    words: tuple[str, ...] = ()  # that it takes in place of a number
    options: tuple[str, ...] = ()  # for a menu
    buttons: Mapping[str, str] = field(default_factory=dict)  # the message for each label
    takes_a_file: bool = False

    @property
    def is_logarithmic(self) -> bool:
        return 0 < self.low * _LOGARITHMIC <= self.high

    @property
    def has_slider(self) -> bool:
        is_for_long_times = self.low == 0 and self.high > _WIDEST_SLIDER
        return self.entry is ClientName.NUMBER and not is_for_long_times


def of_parameter(parameter: Parameter) -> Widget:
    name, described = parameter.name, f"{parameter.help} ({parameter.range})"
    control = Widget(name, described, ClientName.TEXT, default_of(parameter))
    if isinstance(parameter, Switch):
        return replace(control, entry=ClientName.SWITCH, help=parameter.help)
    if isinstance(parameter, Choice):
        few = parameter.options if len(parameter.options) <= _MOST_BUTTONS else ()
        return replace(control, options=parameter.options, buttons=_buttons(name, few))
    if isinstance(parameter, Ranged):
        words = tuple(parameter.words)
        if len(words) > _MOST_BUTTONS:  # a name for every note
            words = tuple(word for word in words if isinstance(parameter.words[word], str))
        return replace(
            control,
            entry=ClientName.WHOLE if isinstance(parameter, Whole) else ClientName.NUMBER,
            low=parameter.low,
            high=parameter.high,
            words=words,
            buttons=_buttons(name, words),
        )
    return control


def of_command(command: Command) -> Widget:
    name, usage = command.name, command.usage
    return Widget(
        name,
        f"{command.help} ({usage})" if usage else command.help,
        ClientName.TEXT if usage else ClientName.NONE,
        buttons={"send": name} if command.accepts(0) else {},
        takes_a_file=name.endswith("load") and usage.startswith("PATH"),
    )


def _buttons(name: str, words: tuple[str, ...]) -> dict[str, str]:
    return {word: f"{name} {word}" for word in words}
