"""From units and viewpoints to an alphabet and its oracle."""

from dataclasses import astuple

from wormway_analysis.snapshot.unit_schema import Oracle, Segments, Viewpoints
from wormway_analysis.structure.categories import Categories, Choice
from wormway_analysis.structure.labels import in_order_of_appearance
from wormway_analysis.structure.oracle import factor_oracle
from wormway_analysis.structure.sections import find_sections
from wormway_analysis.structure.tuning import excerpt, tune
from wormway_analysis.structure.viewpoints import Traits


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
        symbols = in_order_of_appearance(self._whole.codes(choice))
        links = factor_oracle(symbols)
        return Oracle(
            viewpoints=Viewpoints(**choice._asdict()),
            symbols=symbols,
            sections=find_sections(links.suffix_links),
            **links._asdict(),
        )

    def _settle(self, viewpoints: Viewpoints) -> Choice:
        if None in astuple(viewpoints):
            return tune(viewpoints, self._excerpt, self._per_bar)
        return Choice(**vars(viewpoints))
