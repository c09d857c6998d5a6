"""Every so often, follow a link to a frame that sounds the same, and is later or earlier."""

from wormway import modekit as kit

EVERY = kit.Number(name="every", default=0.5, low=0.1, high=10, unit="s", help="between jumps")
ONWARD = kit.Number(name="onward", default=0.3, low=0, high=1, help="the chance of going later")


class Drift(kit.Struct):
    graph: kit.Graph
    every: kit.Control
    onward: kit.Control


def prepare(materials: kit.Materials) -> Drift:
    return Drift(kit.graph_of(materials), materials.controls["every"], materials.controls["onward"])


@kit.kernel
def choose(graph: kit.Graph, frame: int, is_onward: bool, last: int) -> int:
    """The nearest link that goes that way, and not past the frame `last`."""
    for link in range(graph.counts[frame]):
        target = graph.targets[frame, link]
        if (target > frame) == is_onward and target <= last:
            return target
    return frame if frame <= last else 0


@kit.kernel
def step(state: Drift, player: kit.Player) -> float:
    graph, fade = state.graph, 0.05 * kit.sample_rate(player)
    wait = state.every.value * kit.sample_rate(player)
    if player.seek != kit.NOWHERE or not kit.is_sounding(player, 0):
        place = player.seek if player.seek != kit.NOWHERE else player.inherited
        kit.jump_now(player, 0, place, fade)
    else:
        frame = kit.frame_at(graph, kit.place_now(player, 0) + fade)
        last = kit.frame_at(graph, kit.length(player) - wait - fade)
        target = choose(graph, frame, kit.uniform(player) < state.onward.value, last)
        if target != frame:
            kit.jump(player, 0, frame * graph.hop, target * graph.hop, fade)
    return max(min(wait, kit.length(player) - kit.place_now(player, 0) - 2 * fade), fade)


MODE = kit.Mode(name="drift", parameters=(EVERY, ONWARD), prepare=prepare, step=step)
