"""`hold`: keeping a player in one section. A mode may plan for it, and is otherwise sent back."""

from wormway.modes.common.contract import NO_UNIT, NOWHERE, Player
from wormway.native.compiler import kernel
from wormway.timing.beats import section_at

_FADE_SECONDS = 0.3  # a voice's place moves to its landing before it is heard there


@kernel
def follow_hold(player: Player, is_held: bool) -> None:
    """Before each step. What the user sends the player to is held from then on."""
    source, voice = player.bank.source, player.bank.voices[0]
    place, early = voice.place + player.wait, _FADE_SECONDS * source.sample_rate
    is_sought, has_no_place = player.seek != NOWHERE, player.held_end == 0 and voice.place <= 0
    is_cued = player.is_entering or player.trigger != NO_UNIT or has_no_place
    if not (is_held and player.may_hold) or (is_cued and not is_sought):
        player.held_start = player.held_end = 0.0
    elif is_sought or player.held_end == 0:
        here = voice.landing if 0 < voice.landing - place < early else place
        section = section_at(source, (player.seek if is_sought else here) + source.hop)
        player.held_start, player.has_arrived = source.section_starts[section], False
        player.held_end = source.section_starts[section + 1]
    elif player.held_start - early <= place < player.held_end:
        player.has_arrived = True
    elif player.has_arrived:
        over = place - player.held_end  # which keeps the beat
        player.seek = player.held_start + (over if 0 < over < early else 0.0)
        player.is_cued, player.has_arrived = True, False


@kernel
def is_held_out(player: Player, place: float) -> bool:
    return player.held_end > 0 and not player.held_start <= place < player.held_end
