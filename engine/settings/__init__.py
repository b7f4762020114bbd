"""Every setting of a run, declared once.

The dashboard's widgets and links, the command line's flags and the reference table all come from
these declarations.
"""

import difflib
import json
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import param

from fesmc.settings import word_or_value
from fesmc.settings.word_or_value import WordOrValue

PAPER_BETA_RANGE = (1 / 2000, 1 / 20)
MOST_COMPONENTS, MOST_COLUMNS = 30, word_or_value.MOST_COLUMNS
# The bundled families of components, by name, and the one that suits counts.
FAMILIES = {
    "gaussian": "fesmc.families.gaussian.family:Gaussian",
    "student": "fesmc.families.student:Student",
    "poisson": "fesmc.families.poisson:Poisson",
    "negative_binomial": "fesmc.families.negative_binomial:NegativeBinomial",
    "binomial": "fesmc.families.binomial:Binomial",
    "von_mises": "fesmc.families.von_mises:VonMises",
}
FOR_COUNTS = "poisson"
# The settings that only some families take, each with the one that it brings unless told otherwise.
FAMILY_FOR = {"trials": "binomial", "exposure": FOR_COUNTS, "period": "von_mises"}
SIZES, FORMULAS = ("trials", "exposure"), ("means", "shares")
COVARIANCES = ("free", "diagonal", "shared")
COORDINATES = ("beta", "proportion", "mean", "energy")
MIXTURES_ONLY = (
    "family",
    "covariance",
    "max_components",
    "coordinate",
    "beta_range",
    "order",
    "prior",
    "resolution",
    "labels",
    "compression",
    "transform",
    "truncation",
    *FAMILY_FOR,
    *FORMULAS,
)

PRESETS: dict[str, dict[str, Any]] = {
    "tuned": {},  # the declared defaults
    "paper": {
        "grid": "linear",
        "beta_range": PAPER_BETA_RANGE,
        "smoothing": 0.0,
        "sequence": "ibis",
        "move": "random_walk",
        "move_steps": 10,
        "debias": "direct",
        "resolution": 0.0,
        "repair": "off",
        "compression": "off",
    },
}


class Settings(param.Parameterized):
    """The settings of one run, as `result.settings` holds them.

    Parameters
    ----------
    **given
        Any settings by name. The others take the defaults of the preset.

    Examples
    --------
    >>> import fesmc
    >>> settings = fesmc.Settings(preset="paper", particles=2000)
    >>> settings.sequence, settings.changed()
    ('ibis', {'particles': 2000})
    """

    preset: param.Selector[str] = param.Selector(
        objects=list(PRESETS),
        label="Preset",
        precedence=0.9,
        doc="A set of defaults. 'tuned' is chosen for accuracy; 'paper' is Chopin & Jacob's.",
    )
    components = WordOrValue(
        3,
        words=("auto",),
        expects=f"a whole number from 1 to {MOST_COMPONENTS}",
        convert=lambda value: word_or_value.whole_number(value, 1, MOST_COMPONENTS),
        label="Components K",
        precedence=1,
        doc="How many components the mixture has. 'auto' lets the data decide: K is then "
        "the reaction coordinate, with a bin for each value.",
    )
    particles = param.Integer(
        20_000,
        bounds=(50, 2_000_000),
        softbounds=(500, 50_000),
        label="Particles N",
        precedence=2,
        doc="The size of the sample. Four times as many roughly halve the error. "
        "Unless you say, a table or a fit with covariates has 2,000, or 500 if the table has "
        "over ten columns. Two columns with unknown K have 5,000. "
        "A Target chooses its own.",
    )
    bins = param.Integer(
        50,
        bounds=(2, 1000),
        softbounds=(5, 200),
        label="Bins",
        precedence=3,
        doc="How many bins the free energy is estimated in. Few bins flatten coarsely; "
        "many leave each with few particles.",
    )
    bias: param.Selector[str] = param.Selector(
        objects=["abp", "abf", "none"],
        label="Bias",
        precedence=4,
        doc="How the free energy is estimated: 'abp' from the weight in each bin, 'abf' from the "
        "mean force. 'none' is plain SMC.",
    )
    seed = param.Integer(
        1,
        bounds=(0, 2**53 - 1),
        label="Seed",
        precedence=5,
        doc="Starts the random numbers. The same seed repeats a run exactly.",
    )
    family = WordOrValue(
        "gaussian",
        words=tuple(FAMILIES),
        expects="a fesmc.Family of your own",
        convert=word_or_value.family,
        label="Family",
        doc="What a component is: 'gaussian' for measurements, 'student' for those with outliers "
        f"or heavy tails, {FOR_COUNTS!r} for counts, 'negative_binomial' for counts that vary "
        "more, 'binomial' for successes out of trials, 'von_mises' for angles.",
    )
    trials = WordOrValue(
        "none",
        words=("none",),
        expects="the name of a column, or one whole number for all rows",
        convert=lambda v: word_or_value.text(v) or word_or_value.whole_number(v, 1, 1e11),
        label="Trials",
        precedence=-1,
        doc="For binomial components: how many trials each row's successes are out of.",
    )
    exposure = WordOrValue(
        "none",
        words=("none",),
        expects="the name of a column, or one positive number for all rows",
        convert=lambda value: word_or_value.text(value) or word_or_value.positive(value),
        label="Exposure",
        precedence=-1,
        doc="For counts: the time, area or population that each was counted over. A component's "
        "mean is then a rate for each unit of that.",
    )
    period = WordOrValue(
        "none",
        words=("none",),
        expects="a positive number, such as 360 or 24",
        convert=word_or_value.positive,
        label="Period",
        precedence=-1,
        doc="For von Mises components: the length of a full turn, in the units of the data.",
    )
    means = WordOrValue(
        "none",
        words=("none",),
        expects='a formula of columns, such as "age + site"',
        convert=word_or_value.text,
        label="Means follow",
        doc="Covariates that each component's mean follows, with slopes of its own.",
    )
    shares = WordOrValue(
        "none",
        words=("none",),
        expects='a formula of columns, such as "age + site"',
        convert=word_or_value.text,
        label="Shares follow",
        doc="Covariates that the components' proportions follow, by a multinomial logit.",
    )
    covariance: param.Selector[str] = param.Selector(
        objects=["auto", *COVARIANCES],
        label="Covariances",
        doc="For three or more columns. With 'free' each component has its own. With 'diagonal' "
        "its columns are uncorrelated. With 'shared' all have the same. 'auto' lets the data "
        "decide.",
    )
    max_components = param.Integer(
        20,
        bounds=(2, MOST_COMPONENTS),
        label="Largest K",
        doc="For components='auto'. Every K from 1 to this has the same prior probability.",
    )
    coordinate = WordOrValue(
        "beta",
        words=COORDINATES,
        expects="a function of the proportions, means and precisions",
        convert=lambda value: value if callable(value) else None,
        label="Reaction coordinate",
        doc="What is flattened when K is fixed. 'beta' sets how wide the components tend to be. "
        "'proportion' and 'mean' are those of the first component. 'energy' is minus the log of "
        "the current target.",
    )
    grid: param.Selector[str] = param.Selector(
        objects=["log", "linear"],
        label="Grid",
        doc="Whether bins are equally wide in log β or in β.",
    )
    beta_range = WordOrValue(
        "auto",
        words=("auto",),
        expects="two increasing positive numbers",
        convert=word_or_value.positive_range,
        label="Range of β",
        doc="Where β is flattened; for Gaussians, in units of the data's squared range. 'auto' "
        "widens the family's range, for them 1/2000 to 1/20, to take in the modes of a search.",
    )
    smoothing = param.Number(
        0.05,
        bounds=(0, 0.5),
        step=0.01,
        label="Smoothing",
        doc="Smooths each change of the bias over this share of the grid, so that it follows "
        "less of the noise. 0 turns it off.",
    )
    sequence: param.Selector[str] = param.Selector(
        objects=["annealing", "ibis"],
        label="Sequence",
        doc="The path from prior to posterior: 'annealing' raises the likelihood's power from 0 "
        "to 1; 'ibis' adds one observation at a time.",
    )
    temperatures = WordOrValue(
        "auto",
        words=("auto",),
        expects="a number of steps up to 10,000, or a list that rises to 1",
        convert=word_or_value.temperatures,
        label="Temperatures",
        doc="For annealing. 'auto' takes steps that each cost about the ESS threshold; a number "
        "T gives (t/T)⁴; a list is used as it is.",
    )
    order: param.Selector[str] = param.Selector(
        objects=["van_der_corput", "random", "sorted", "given"],
        label="Order of the data",
        doc="For IBIS. 'van_der_corput' takes the median, then the quartiles and so on, so that "
        "the data seen so far always resemble the whole.",
    )
    ess_threshold = param.Number(
        0.8,
        bounds=(0, 1),
        step=0.05,
        label="ESS threshold",
        doc="Resample and move when the effective sample size falls under this share of N.",
    )
    resampling: param.Selector[str] = param.Selector(
        objects=["systematic", "multinomial", "residual", "stratified"],
        label="Resampling",
        doc="How weights become numbers of copies. 'multinomial' adds the most noise.",
    )
    move: param.Selector[str] = param.Selector(
        objects=["langevin", "local", "random_walk", "learned"],
        label="Move",
        doc="The Metropolis proposal: 'langevin' follows the target's slope and 'local' is blind, "
        "both scaled to each particle's own components; 'random_walk' is scaled to the covariance "
        "of the whole cloud. 'learned' is for targets of your own, and fits their shape.",
    )
    move_steps = WordOrValue(
        "auto",
        words=("auto",),
        expects="a whole number from 1 to 10,000",
        convert=lambda value: word_or_value.whole_number(value, 1, 10_000),
        label="Steps in a move",
        doc="Metropolis steps after each resampling. 'auto' goes on until the particles have "
        "travelled far enough.",
    )
    debias: param.Selector[str] = param.Selector(
        objects=["direct", "progressive"],
        label="Debiasing",
        doc="Remove the bias in one reweighting, or over several iterations with moves.",
    )
    prior = WordOrValue(
        "paper",
        words=("paper", "richardson_green"),
        expects="a mapping, typed as means=3,5,7.5,sd=0.5",
        convert=word_or_value.check_hyperparameters,
        label="Prior",
        doc="'paper' centres the means on the data's mean; 'richardson_green' on its midrange, "
        "twice as widely. Or state any of means (one for each component), mean_sd, sd and "
        "equal_variances, or delta, alpha, g, h, mean and kappa, on the scale that is fitted.",
    )
    resolution = WordOrValue(
        "auto",
        words=("auto",),
        expects="a rounding step of 0 or more, or one for each column",
        convert=word_or_value.rounding_steps,
        label="Resolution",
        doc="The step that the data were rounded to, which keeps components from collapsing "
        "onto tied values. 'auto' infers it; 0 takes the values as exact.",
    )
    transform: param.Selector[str] = param.Selector(
        objects=["none", "log"],
        label="Transform",
        doc="'log' fits the logarithms of skewed positive values. The evidence is still that of "
        "the values, so the two fits can be compared.",
    )
    truncation = WordOrValue(
        "none",
        words=("none",),
        expects="a lower and an upper limit, of which one may be infinite",
        convert=word_or_value.limits,
        label="Truncation",
        doc="The least and the greatest value that could be recorded, if any beyond them were "
        "never seen or counted.",
    )
    labels: param.Selector[str] = param.Selector(
        objects=["as_sampled", "permuted", "sorted"],
        label="Labels",
        doc="After the run, permute each particle's labels at random or sort them by mean. "
        "Asymmetry is always that of the labels as sampled.",
    )
    repair: param.Selector[str] = param.Selector(
        objects=["auto", "off"],
        label="Repair",
        doc="Every run is checked against a search for modes. If it has missed one, 'auto' mends "
        "the sample from there, and 'off' only warns.",
    )
    compression: param.Selector[str] = param.Selector(
        objects=["auto", "off"],
        label="Compression",
        doc="For annealing. 'auto' samples on packets of neighbouring values, and finishes on "
        "the values themselves; 'off' uses every value throughout.",
    )
    sampler: param.Selector[str] = param.Selector(
        objects=["smc", "mcmc"],
        label="Sampler",
        precedence=-1,
        doc="'mcmc' is the paper's rival, adaptive MCMC with the same bias and steps. It spends as "
        "many likelihood terms as SMC does at these settings, and gives no evidence.",
    )
    max_calls = param.Integer(
        0,
        bounds=(0, 10**12),
        label="Most calls",
        precedence=-1,
        doc="For a Target: the most points at which its likelihood is worked out; 0 is no limit. "
        "A run that needs more ends early, with its best answer so far and a warning.",
    )
    threads = param.Integer(
        0,
        bounds=(0, 1024),
        label="Threads",
        precedence=-1,
        doc="How many threads the kernels use; 0 is one for each core. Results do not change.",
    )

    def __init__(self, **given: Any) -> None:
        checked = {name: check(name, value) for name, value in given.items()}
        super().__init__(**{**PRESETS[checked.get("preset", "tuned")], **checked})

    @property
    def varying(self) -> bool:
        """Whether K is left to the data."""
        return self.components == "auto"

    @property
    def stated_sizes(self) -> dict[str, int]:
        """How many numbers the prior has in each of its entries that go by component."""
        given = {} if isinstance(self.prior, str) else self.prior
        listed = (n for n in word_or_value.PER_COMPONENT if isinstance(given.get(n), tuple))
        return {name: len(given[name]) for name in listed}

    @property
    def stated(self) -> bool:
        """Whether the prior tells components apart or ties them, so asymmetry says nothing."""
        tied = not isinstance(self.prior, str) and word_or_value.EQUAL in self.prior
        return tied or bool(self.stated_sizes)

    @property
    def most_components(self) -> int:
        return self.max_components if self.varying else self.components

    def values(self) -> dict[str, Any]:
        """Every setting by name."""
        return {name: getattr(self, name) for name in NAMES}

    def changed(self) -> dict[str, Any]:
        """The settings that differ from the preset's defaults."""
        usual = {name: Settings.param[name].default for name in NAMES}
        usual |= PRESETS[self.preset] | {"preset": self.preset}
        return {name: value for name, value in self.values().items() if value != usual[name]}

    def replace(self, **changes: Any) -> "Settings":
        """A copy with some settings changed. Under a new preset, only changed settings stay."""
        return Settings(**{"preset": self.preset, **self.changed(), **changes})

    def __getitem__(self, name: str) -> Any:
        return self.values()[name]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Settings) and self.values() == other.values()

    __hash__ = param.Parameterized.__hash__

    def __repr__(self) -> str:
        shown = {"preset": self.preset, **self.changed()}
        return f"Settings({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    __str__ = __repr__


NAMES = tuple(name for name in Settings.param if name != "name")


def expects(name: str) -> str:
    """What a setting takes, in words."""
    declared: Any = Settings.param[name]
    if isinstance(declared, WordOrValue):
        return f"{', '.join(map(repr, declared.words))} or {declared.expects}"
    if isinstance(declared, param.Selector):
        return f"one of {', '.join(map(repr, declared.objects))}"
    kind = "a whole number" if isinstance(declared, param.Integer) else "a number"
    return f"{kind} from {declared.bounds[0]:,} to {declared.bounds[1]:,}"


def check(name: str, value: Any) -> Any:
    """The value in its standard form, or a ValueError that says what the setting takes."""
    if name not in NAMES:
        close = difflib.get_close_matches(name, NAMES, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else f"The settings are {', '.join(NAMES)}."
        raise ValueError(f"There is no setting {name!r}. {hint}")
    declared: Any = Settings.param[name]
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    standard: Any
    if isinstance(declared, WordOrValue):
        is_word = isinstance(value, str) and value in declared.words
        standard = value if is_word else declared.convert(value)
    elif isinstance(declared, param.Selector):
        standard = value if isinstance(value, str) and value in declared.objects else None
    elif isinstance(Settings.param[name], param.Integer):
        standard = word_or_value.whole_number(value, *declared.bounds)
    else:
        low, high = declared.bounds
        standard = float(value) if word_or_value.is_number(value) and low <= value <= high else None
    if standard is None:
        raise ValueError(f"{name} must be {expects(name)}, not {value!r:.60}.")
    return standard


def parse(name: str, text: str) -> Any:
    """Read a setting as typed in a link, a flag or a box: `abf`, `0.5`, `1/2000,1/20`, `g=0.3`."""

    def number(word: str) -> Any:
        if word.strip() == "None":
            return None
        top, _, bottom = word.partition("/")
        return (
            int(top) if top.strip().isdecimal() and not bottom else float(top) / float(bottom or 1)
        )

    text = text.strip()
    try:
        if text.startswith("{"):
            value = json.loads(text)
        elif "=" in text:
            value = {}
            for item in re.split(r",\s*(?=[a-z_]+\s*(?:=|,|$))", text):
                key, _, words = (part.strip(" ()[]") for part in item.partition("="))
                if key == word_or_value.EQUAL:
                    words = {"": "1", "true": "1", "false": "0"}.get(words.lower(), words)
                found = [number(word) for word in re.split(r"\s*,\s*|\s+", words)]
                value[key] = found if found[1:] else found[0]
        elif "," in text:
            value = [number(word) for word in text.strip("()[]").split(",")]
        else:
            value = number(text)
    except (ValueError, ZeroDivisionError, RecursionError):
        value = text
    return check(name, value)


def as_text(value: Any) -> str:
    """The text that `parse` reads back as this value."""
    if isinstance(value, Mapping):
        return json.dumps(value, separators=(",", ":"))
    if isinstance(value, tuple | list):
        return ",".join(map(as_text, value))
    if isinstance(value, float) and math.isfinite(value):
        return repr(value).removesuffix(".0")
    return getattr(value, "__name__", None) or str(value)
