"""The class, its help file and the examples for SuperCollider: templates, with the table put in."""

import re
from collections.abc import Iterator
from importlib import resources

from wormway.clients.pages import ControlPage, common_pages, mode_pages
from wormway.features.registry import BUILT_IN
from wormway.namespace.commands import Command
from wormway.namespace.reference import default_of
from wormway.namespace.table import ENGINE_PARAMETERS, PLAYER_PARAMETERS
from wormway.spec.parameters import Parameter, Ranged, Switch, Whole, as_arguments

_TEMPLATES = resources.files(__package__) / "templates"
_OF_EVERY_OBJECT = {"dump"}  # a method of that name would break the language's own


def files(port: int) -> dict[str, str]:
    source, manual = (
        (_TEMPLATES / name).read_text(encoding="utf-8") for name in ("Wormway.sc", "Wormway.schelp")
    )
    commands = BUILT_IN.commands.values()
    taken = {*re.findall(r"^\t(\w+) \{", source, re.MULTILINE), *_OF_EVERY_OBJECT}
    methods = [command for command in commands if _method(command) not in taken]
    parameters = (PLAYER_PARAMETERS | ENGINE_PARAMETERS).values()
    fillings = {
        "PORT": str(port),
        "PARAMETERS": ",\n\t\t\t".join(map(_parameter_row, parameters)),
        "COMMANDS": ",\n\t\t\t".join(map(_command_row, commands)),
        "MODES": ",\n\t\t\t".join(map(_mode_row, mode_pages())),
        "METHODS": "\n\t".join(
            f"{_method(each)} {{ |... args| this.send('{each.name}', *args) }}" for each in methods
        ),
        "METHODS_HELP": "\n\n".join(map(_method_help, methods)),
        "TABLES": "\n".join(line for p in (*common_pages(), *mode_pages()) for line in _table(p)),
    }
    texts = {"Classes/Wormway.sc": source, "HelpSource/Classes/Wormway.schelp": manual}
    for example in sorted((_TEMPLATES / "Examples").iterdir(), key=lambda each: each.name):
        texts[f"Examples/{example.name}"] = example.read_text(encoding="utf-8")
    return {
        f"Wormway/{name}": re.sub("@([A-Z_]+)@", lambda found: fillings[found[1]], text)
        for name, text in texts.items()
    }


def _method(command: Command) -> str:
    return re.sub(r"[/_](\w)", lambda found: found[1].upper(), command.name)


def _literal(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return "'" + re.sub(r"['\\]", r"\\\g<0>", value) + "'"
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    return "nil" if value is None else f"{value:g}"


def _parameter_row(parameter: Parameter) -> str:
    span = [0.0, 1, 1] if isinstance(parameter, Switch) else None
    if isinstance(parameter, Ranged):
        span = [parameter.low, parameter.high, int(isinstance(parameter, Whole))]
    default = [*as_arguments(parameter.default)]
    name, glides = parameter.name, isinstance(parameter, Ranged)
    return _literal([name, name in PLAYER_PARAMETERS, glides, default, span])


def _command_row(command: Command) -> str:
    return _literal([command.name, command.is_of_players, not command.is_for_clients])


def _mode_row(page: ControlPage) -> str:
    return _literal([page.name, [parameter.name for parameter in page.parameters]])


def _prose(text: str) -> str:
    return re.sub(r"::|\|\||##", r"\\\g<0>", text)


def _method_help(command: Command) -> str:
    arguments = f" Arguments: code::{command.usage}::." if command.usage else ""
    does = f"Sends code::{command.name}::, which {_prose(command.help)}."
    return f"method:: {_method(command)}\n{does}{arguments}"


def _table(page: ControlPage) -> Iterator[str]:
    yield f"subsection:: {page.name}\n{_prose(page.help[0].upper() + page.help[1:])}.\ntable::"
    yield "## strong::name:: || strong::values:: || strong::default:: || strong::sets::"
    for each in page.parameters:
        cells = map(_prose, (each.range, default_of(each), each.help))
        yield f"## code::{each.name}:: || {' || '.join(cells)}"
    yield "::\n"
