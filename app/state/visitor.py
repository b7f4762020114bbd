"""All that one visitor has chosen, and the run that follows from it. No widgets here."""

import math
from typing import Any

import param

from fesmc import Result, Settings
from fesmc.app import runs
from fesmc.app.state import comparison, links, registry, sources
from fesmc.app.state.cursor import END, SPEEDS, Cursor
from fesmc.app.state.sources import Source
from fesmc.data import Dataset
from fesmc.settings import FAMILY_FOR, FORMULAS

# What is said of one data set, and so ends with it: settings in its units or about its scale, and
# keys of a link. A prior that has only a name suits any measurements.
_OF_THE_DATA = ("family", "transform", "resolution", "truncation", "prior", *FAMILY_FOR, *FORMULAS)
_OPTIONS_OF_THE_DATA = ("k", "by", "column", "x", "y", "hold", "drawn", "swap")


class Visitor(param.Parameterized):
    """Views read and watch the parameters.

    `source`, `settings` and `run` change together, and only through `change`, `use_data` and
    `apply_query`. A change that is refused leaves the old run alone, and says why in `notices`.
    """

    source: param.Parameter[Source] = param.Parameter(doc="The data or model.")
    own: param.Parameter[Source | None] = param.Parameter(doc="The data that they last brought.")
    drawn: param.Parameter[Source | None] = param.Parameter(doc="The data that they last drew.")
    settings: param.Parameter[Settings] = param.Parameter()
    run: param.Parameter[runs.Run | None] = param.Parameter(
        doc="None only if no run has been accepted yet."
    )
    result: param.Parameter[Result | None] = param.Parameter(
        doc="Set once `run` has been computed to its end."
    )
    notices: param.Parameter[tuple[str, ...]] = param.Parameter(
        (), doc="Refusals, shown above every view."
    )
    view = param.String(registry.FIRST, doc="The key of the view on show.")
    lesson = param.String(doc="While it is not empty, the aside is open beside the view.")
    versus = param.Dict({}, doc="How the other side of a comparison differs.")
    speed: param.Selector[str] = param.Selector(default="normal", objects=[*SPEEDS])
    cloud: param.Selector[str] = param.Selector(
        objects=[*links.CLOUDS], doc="Which one a finished run shows."
    )
    hide: param.Parameter[tuple[str, ...]] = param.Parameter(
        (), doc="Parts of the page that a link has hidden."
    )
    options = param.Dict({}, doc="The views' own keys in the link.")
    followed = param.Integer(0, doc="How many links have been followed.")

    def __init__(self, query: str = "") -> None:
        super().__init__(source=sources.bundled()[sources.DEFAULT], settings=Settings())
        self.cursor = Cursor()
        self.returned = False  # whether the last link came from Back or Forward
        self._before_drawing = self.source
        self._chosen: dict[str, Any] = {}  # the link is rewritten at every frame
        self.param.watch(lambda event: setattr(self.cursor, "speed", event.new), "speed")
        self.apply_query(query)
        if self.run is None:  # the link was refused, so keep its message over the usual page
            refusals = self.notices
            self._start(self.source, self.settings)
            self.notices = tuple(dict.fromkeys(refusals + self.notices))

    @property
    def dataset(self) -> Dataset | None:
        return self.source.dataset

    @property
    def differences(self) -> dict[str, Any]:
        """The settings and dials that the left side of Compare has of its own."""
        return comparison.differences(self.versus, self.settings)

    @property
    def sizes(self) -> list[int]:
        """If the data decided K, those that the result has a fit for."""
        varied = self.result and self.result.evidences is not None
        known = self.result.component_evidences if self.result and varied else {}
        return [size for size, each in known.items() if each.log_evidence > -math.inf]

    @property
    def size(self) -> int | None:
        """The one of `sizes` that was chosen, if any."""
        text = self.options.get("k")
        return next((size for size in self.sizes if str(size) == text), None) if text else None

    @property
    def column(self) -> int:
        """Of a table: the one that Run shows."""
        width = len(self.dataset.columns) if self.dataset else 0
        places = range(width if width > 2 else 0)
        return next((place for place in places if str(place + 1) == self.options.get("column")), 0)

    @property
    def pair(self) -> tuple[int, int]:
        """Of a model: the parameters that Run shows."""
        places = {str(i + 1): i for i in range(len(self.source.parameters))}
        places = places if len(places) > 2 else {}
        return places.get(self.options.get("x", ""), 0), places.get(self.options.get("y", ""), 1)

    @property
    def has_bins(self) -> bool:
        """Whether the run has a bias on fixed bins, whose number is the visitor's to choose."""
        fixed = getattr(self.source.target, "coordinate_range", ()) is not None
        return fixed and self.settings.bias != "none" and not self.settings.varying

    @property
    def strip(self) -> bool:
        """Whether Run compares bin counts."""
        return self.has_bins and self.options.get("strip") == "on"

    def set_option(self, key: str, value: object) -> None:
        """None takes the key out of the link."""
        others = {name: text for name, text in self.options.items() if name != key}
        self.options = others if value is None else others | {key: str(value)}

    @property
    def status(self) -> str:
        """Why the run is not advancing (compiling, waiting its turn), or nothing."""
        return next((run.status for run in self.cursor.runs if run.status), "")

    def settings_for(self, source: Source) -> Settings:
        """The present settings, with those that belong to the present data exchanged."""
        usual, now = Settings(preset=self.settings.preset), self.settings.values()
        brought = [name for name, value in self.source.suited.items() if now[name] == value]
        now |= {name: usual[name] for name in (*_ending(now, source), *brought)}
        now |= {name: value for name, value in source.suited.items() if now[name] == usual[name]}
        return Settings(**now)

    def change(self, **changes: Any) -> bool:
        """Restart with some settings or dials changed, or another `source`. False if refused."""
        source = changes.pop("source", self.source)
        new_data = source is not self.source and not (source.points and self.source.points)
        try:
            source = source.compared_by(None) if new_data else source
            settings = self.settings_for(source) if new_data else self.settings
            source, settings = comparison.changed(source, settings, changes)
        except ValueError as error:
            self.notices = (str(error),)
            return False
        with param.parameterized.batch_call_watchers(self):
            if (started := self._start(source, settings)) and new_data:
                ending = _ending(self.versus, source)
                self.versus = {n: v for n, v in self.versus.items() if n not in ending}
                self.cloud = links.CLOUDS[0]
                for key in _OPTIONS_OF_THE_DATA:
                    self.set_option(key, None)
        return started

    def compare_by(self, key: str | None) -> None:
        """Restart with the samples of one of `Source.sample_columns`, or with none."""
        try:
            source = self.source.compared_by(key)
        except ValueError as error:
            self.notices = (str(error),)
            return
        with param.parameterized.batch_call_watchers(self):
            if self._start(source, self.settings):
                self.set_option("by", key)

    def use_data(self, dataset: Dataset, **changes: Any) -> bool:
        """Restart on the visitor's own data, which is never shared. False if refused."""
        return self.change(source=sources.own(dataset), **changes)

    def use_drawing(self, points: str) -> bool:
        """Restart on these points. At first the data decide K, if the settings allow it."""
        fixed = self.source.points or self.settings.changed().keys() & {"sequence", "bias"}
        return self.change(source=sources.drawn(points), **{} if fixed else {"components": "auto"})

    def drop_drawing(self) -> None:
        """Forget the drawing, and go back to the data that were on show before it."""
        if not self.source.points or self.change(source=self._before_drawing):
            self.drawn = None

    def apply_query(self, query: str, whole: bool = False) -> None:
        """Do as a link says. Unless it is `whole`, an open lesson and hidden parts stay."""
        link, problems = links.read(query, has_own_data=self.own is not None)
        self.returned = whole
        source = self.own if self.own and link.data == sources.OWN else link.source
        try:
            source = source.compared_by(link.options.get("by"))
        except ValueError as error:
            problems = [*problems, str(error)]
        settings = Settings(**source.suited | link.settings)
        same = source.is_same(self.source) and settings == self.settings
        with param.parameterized.batch_call_watchers(self):
            if same and self.run and not self.run.error:
                self.notices = ()
                self.cursor.restart()
            else:
                self._start(source, settings)
            self.param.update(
                notices=(*problems, *self.notices),
                view=link.view,
                lesson=link.lesson if whole else link.lesson or self.lesson,
                versus=link.versus,
                speed=link.speed,
                cloud=link.cloud,
                hide=link.hide if whole else link.hide or self.hide,
                options=link.options,
                followed=self.followed + 1,
            )
        if link.at is not None:
            self.cursor.seek(link.at, link.stage)

    def query(self) -> str:
        """The query of a link to what is on show. Unless the run is playing, it names the place."""
        cursor = self.cursor
        at, stage = (END, 0) if cursor.at_end else min(cursor.place, (END, 0))
        return links.Link(
            data=self.source.key,
            points=self.source.points,
            dials=self.source.turned,
            settings=self._chosen,
            versus=self.versus,
            view=self.view,
            lesson=self.lesson,
            speed=self.speed,
            cloud=self.cloud,
            at=None if cursor.playing else at,
            stage=0 if cursor.playing else stage,
            hide=self.hide,
            options=self.options,
        ).query()

    def request(self, changes: dict[str, Any], stages: bool = False) -> runs.Run:
        """Another run on the same data, in step with `run`, which the caller must release.

        Raises ValueError.
        """
        job = comparison.job_beside(self.source, self.settings, changes, stages)
        return runs.request(job, owner=self)

    def reset(self) -> None:
        """Pause at the start. A run that failed is tried again."""
        if self.run is None or self.run.error:
            self.change()
        self.cursor.seek(0)

    def expected_length(self) -> int:
        """The number of the last iteration: exact once known, and until then a guess."""
        known = max((len(run.history) - 1 for run in self.cursor.runs), default=0)
        if all(run.done for run in self.cursor.runs):
            return max(known, 1)
        if (
            self.settings.sequence == "ibis"
            and self.dataset
            and not self.source.is_table(self.settings)
        ):
            return max(known + 1, self.dataset.observations + 1 + (self.settings.bias != "none"))
        return 10 * math.ceil(max(known + 1, 30) / 10)

    def waiting(self, purpose: str, words: str) -> str:
        """Why there is no result yet to put to this purpose: these words and the progress."""
        if self.run is None or self.run.error:
            return f"There is no finished run to {purpose}."
        history = self.run.history
        done = history.frame(len(history) - 1).progress if len(history) else 0
        return self.status or f"{words}: {done:.0%}"

    def refresh(self) -> None:
        """Take note of a run that has finished."""
        if self.run and self.run.result is not self.result:
            self.result = self.run.result

    def close(self) -> None:
        runs.leave(self)

    def _start(self, source: Source, settings: Settings) -> bool:
        try:
            run = runs.request(source.job(settings), owner=self)
        except ValueError as error:
            self.notices = (str(error),)
            return False
        if self.run:
            self.run.release()
        self._chosen = links.chosen(settings, source.suited)
        self.cursor.run = run
        self.cursor.restart()
        self.own = source if source.key == sources.OWN else self.own
        if source.points:
            self.drawn = source
        else:
            self._before_drawing = source
        self.param.update(source=source, settings=settings, run=run, result=None, notices=())
        return True


def _ending(chosen: dict[str, Any], source: Source) -> list[str]:
    """Those of these settings and dials that cannot go on to another source."""
    named = (
        ("prior",) if isinstance(chosen.get("prior"), str) and "family" not in source.suited else ()
    )
    ending = {*_OF_THE_DATA} - {*named} | {*source.kind.fixed_settings}
    ending |= {*sources.DIALS} - {*source.dials}
    return [name for name in chosen if name in ending]
