"""Making a host with its features, and bringing it to its first sound."""

from collections.abc import Callable, Mapping

from wormway.app.config import RunConfig
from wormway.control.builds import Swap
from wormway.control.callers import Caller, Request, StrictCaller
from wormway.control.host import Host
from wormway.control.offline import take_commands
from wormway.control.players import load_line
from wormway.control.state import EngineState
from wormway.devices.choosing import Device
from wormway.devices.stream import Stream
from wormway.features.mappings.driving import Mappings
from wormway.features.mappings.feature import MappingFeature
from wormway.features.notices.feature import NoticeFeature
from wormway.features.presets.feature import PresetFeature
from wormway.features.presets.starting import Stored, go_to_places
from wormway.features.registry import FEATURES
from wormway.features.scores.score import words_in
from wormway.features.user_modes.feature import UserModeFeature
from wormway.namespace.commands import Command
from wormway.namespace.routes import route_of
from wormway.native.compiler import is_compiled, uncompiled
from wormway.rt.callback import callback
from wormway.sources.inputs import input_channels
from wormway.sources.prepared import prepare_source
from wormway.spec.common import OUTPUT
from wormway.spec.limits import MAX_PLAYERS
from wormway_analysis.channels.mixing import output_layout
from wormway_analysis.snapshot.snapshot import Snapshot

OnCompile = Callable[[], None]  # called before a wait for the compiler


def new_host(
    config: RunConfig,
    first: Snapshot,
    sample_rate: int,
    channels: int,
    on_compile: OnCompile,
    device: Device | None = None,
) -> Host:
    """The first source names the outputs, unless it is sent to only some of them."""
    if not is_compiled(callback):
        on_compile()
    inputs = input_channels(config.inputs)
    state = EngineState(sample_rate, channels, config.table, inputs, config.stand_in)
    if not isinstance(OUTPUT.parse(dict(config.arguments_of(OUTPUT.name)).get(0, "all")), tuple):
        state.layout = output_layout(first.layout, first.channels, channels)
    host = Host(state, config.seed, config.analysis, Stream(device, state.core) if device else None)
    for kind in FEATURES:
        if host.is_live or not kind.is_live_only:
            host.feature(kind)
    return host


def begin(
    host: Host,
    snapshots: Mapping[int, Snapshot],
    config: RunConfig,
    on_compile: OnCompile,
    mapper: Caller,  # on whose behalf the stored mappings act
) -> None:
    """Make the first quantum ready to sound. Only the kernels in use are compiled."""
    start, files = config.start, host.feature(MappingFeature)
    files.first_file, files.in_first_file = start.mapping_file, start.in_mapping_file
    host.feature(PresetFeature).current = start.preset_file
    host.feature(Mappings).replace(start.mappings, mapper)
    host.feature(Mappings).filed = set(start.in_mapping_file)
    if start.resumes and not start.mapping_file:
        files.resume(mapper.paths)
    commands = _set_parameters(host, config)
    host.loop.start(host.feature(UserModeFeature).begin(snapshots))
    for player in range(MAX_PLAYERS):
        source, lines = None, []
        if snapshot := snapshots.get(player):
            if uncompiled(host.state.plan(player).kernels()):
                on_compile()
            paths = [config.loads[player]] if player in config.loads else config.sources
            source = prepare_source(
                snapshot, host.state.sample_rate, paths, keeps_offsets=config.keeps_offsets
            )
            lines = [load_line(player, source)] if player in config.loads else []
        host.loop.start(host.builds.settle(player, Swap(source, lines=lines)))
    host.loop.start(host.effects.settle())
    for request in commands:
        host.dispatcher.obey(request)
    take_commands(host.state)
    go_to_places(start.preset, host.state, host.players)


def _set_parameters(host: Host, config: RunConfig) -> list[Request]:
    """Returns the commands among the assignments, which need the sources first."""
    commands, caller = [], Caller() if host.is_live else StrictCaller()
    for assignment in config.assignments:
        name, value = assignment
        route = route_of(name, config.table)
        if not isinstance(target := route.addresses[0].target, Command):
            host.dispatcher.obey(Request(name, [value], caller))
            if isinstance(assignment, Stored):
                host.feature(NoticeFeature).excuse(route.addresses[0].player, target.name)
                if host.is_live:
                    host.feature(Mappings).takeover.guard((route.addresses[0].player, target.name))
        elif target.name != "load" or route.wait:
            commands.append(Request(name, _arguments_in(target, value), caller))
    return commands


def _arguments_in(command: Command, value: object) -> list[object]:
    """On the command line they are one piece of text."""
    if not isinstance(value, str):
        return list(value) if isinstance(value, list | tuple) else [value]
    return [value] if command.usage == "PATH…" else list(words_in(value))
