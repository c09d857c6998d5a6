"""From units and viewpoints to an alphabet and its oracle."""

from wormway_analysis.base.arrays import Int32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.unit_schema import Oracle, Segments, Viewpoints
from wormway_analysis.structure.labels import in_order_of_appearance
from wormway_analysis.structure.oracle import factor_oracle
from wormway_analysis.structure.sections import find_sections
from wormway_analysis.structure.tuning import excerpt, playability, tune
from wormway_analysis.structure.viewpoints import Categories, FixedViewpoints, Traits


class OracleBuilder:
    """Builds the oracles of one source. Any thread may call it; its heavy parts free the GIL."""

    def __init__(self, segments: Segments) -> None:
        traits = Traits.of(segments)
        units = excerpt(len(segments.starts))
        is_whole = len(units) == len(segments.starts)
        self._per_bar = segments.per_bar
        self._whole = Categories(traits)
        self._excerpt = self._whole if is_whole else Categories(traits.at(units))

    def oracle(self, viewpoints: Viewpoints) -> Oracle:
        """The oracle under these viewpoints. Those that are None are tuned, given the others."""
        choice = self._settle(viewpoints)
        symbols = self._symbols(choice)
        # Every section has all the places of the bar, which would only thin out its links.
        unbarred = factor_oracle(self._symbols(choice._replace(meter=1)))
        return Oracle(
            viewpoints=Viewpoints(**choice._asdict()),
            symbols=symbols,
            sections=find_sections(unbarred.suffix_links),
            **factor_oracle(symbols)._asdict(),
        )

    def _settle(self, viewpoints: Viewpoints) -> FixedViewpoints:
        _check(viewpoints)
        if None not in vars(viewpoints).values():
            return FixedViewpoints(**vars(viewpoints))
        # What suits the excerpt may be too fine for the rest of the source.
        tried: dict[FixedViewpoints, float] = {}
        for choice in tune(viewpoints, self._excerpt, self._per_bar):
            tried[choice] = playability(factor_oracle(self._symbols(choice)).suffix_links)
            if tried[choice] == 1:
                break
        return max(tried, key=tried.__getitem__)

    def _symbols(self, choice: FixedViewpoints) -> Int32s:
        return in_order_of_appearance(self._whole.codes(choice))


def _check(viewpoints: Viewpoints) -> None:
    for name, value in vars(viewpoints).items():
        least = 0 if name in ("harmony", "timbre") else 1
        if value is not None and not value >= least:
            raise WormwayError(f"{name} is {value}, but must be {least} or more.")
