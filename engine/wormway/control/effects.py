"""Building an effect when it is first switched on."""

from functools import partial

from wormway.control.callers import requests_in
from wormway.control.command_queue import AudioCommand
from wormway.control.compiling import KernelCompiler
from wormway.control.state import EngineState
from wormway.control.subscribers import Subscribers
from wormway.effects.registry import EFFECTS
from wormway.effects.stage import Stage, new_stage, run_stage
from wormway.namespace.table import EFFECT_SWITCHES, on_bus
from wormway.rt.commands import INSERT, MARK


class EffectBuilder:
    def __init__(
        self, state: EngineState, compiler: KernelCompiler, subscribers: Subscribers
    ) -> None:
        self._state, self._compiler, self._subscribers = state, compiler, subscribers
        self.stages: list[Stage] = []  # each stays in its place, so none is ever freed

    async def settle(self) -> None:
        """One call at a time."""
        state = self._state
        for pending in state.pending_for(None):
            command, name = AudioCommand(MARK), pending.parameter.name
            if pending.command.value != 0:
                await self.compile(name)
                command = await self._insertion(name)
                state.unbuilt_effects.remove(name)
                pending = state.pending[None, name]  # the latest, since none will be held again
            state.send_pending(None, [pending], command)

    async def compile(self, switch: str) -> None:
        asked = [each for each in self._state.pending_for(None) if each.parameter.name == switch]
        on_wait = partial(self._subscribers.announce_compiling, switch, requests_in(asked))
        await self._compiler.compile([EFFECT_SWITCHES[switch][1].process, run_stage], on_wait)

    async def _insertion(self, switch: str) -> AudioCommand:
        state, (number, effect) = self._state, EFFECT_SWITCHES[switch]
        names = (parameter.name for parameter in effect.parameters)
        controls = {name: state.controls[None, on_bus(number, name)] for name in names}
        bus = state.core.master.buses[number]
        stage = await state.loop.in_worker(
            new_stage, effect, state.sample_rate, bus.audio, controls
        )
        self.stages.append(stage)
        insert = bus.inserts[EFFECTS.index(effect)]
        return AudioCommand(INSERT, payload={"insert": insert, "stage": stage})
