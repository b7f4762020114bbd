"""The settings as keywords of a function, so that editors and `help` can show them."""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, TypedDict, TypeVar

from numpy.typing import ArrayLike

from fesmc.arrays import Array
from fesmc.settings import NAMES, Settings, expects

Auto = Literal["auto"]
Function = TypeVar("Function", bound=Callable[..., object])


class SettingKeywords(TypedDict, total=False):
    """The type of each setting. `Settings` says what it means, and checks it."""

    preset: Literal["tuned", "paper"]
    components: int | Auto
    particles: int
    bins: int
    bias: Literal["abp", "abf", "none"]
    seed: int
    family: (
        Literal["gaussian", "student", "poisson", "negative_binomial", "binomial", "von_mises"]
        | object  # a `Family` of your own
    )
    trials: str | ArrayLike
    exposure: str | ArrayLike
    period: Literal["none"] | float
    means: str
    shares: str
    covariance: Literal["auto", "free", "diagonal", "shared"]
    max_components: int
    coordinate: Literal["beta", "proportion", "mean", "energy"] | Callable[..., Array]
    grid: Literal["log", "linear"]
    beta_range: Auto | Sequence[float]
    smoothing: float
    sequence: Literal["annealing", "ibis"]
    temperatures: Auto | int | Sequence[float]
    order: Literal["van_der_corput", "random", "sorted", "given"]
    ess_threshold: float
    resampling: Literal["systematic", "multinomial", "residual", "stratified"]
    move: Literal["langevin", "local", "random_walk", "learned"]
    move_steps: Auto | int
    debias: Literal["direct", "progressive"]
    prior: Literal["paper", "richardson_green"] | Mapping[str, float | Sequence[float]]
    resolution: Auto | float | Sequence[float]
    transform: Literal["none", "log"]
    truncation: Literal["none"] | Sequence[float]
    labels: Literal["as_sampled", "permuted", "sorted"]
    repair: Literal["auto", "off"]
    compression: Literal["auto", "off"]
    sampler: Literal["smc", "mcmc"]
    max_calls: int
    threads: int


def lists_the_settings(function: Function) -> Function:
    """Add the settings to its signature and docstring, which Jupyter reads in place of types."""
    signature, entries = inspect.signature(function), ["\nOther Parameters\n----------------"]
    *named, rest = signature.parameters.values()
    for name in NAMES:
        declared = Settings.param[name]
        named.append(inspect.Parameter(name, rest.KEYWORD_ONLY, default=declared.default))
        entries.append(f"{name} : {expects(name)}, default {declared.default!r}")
        entries.append(textwrap.indent(textwrap.fill(declared.doc or "", 92), "    "))
    vars(function)["__signature__"] = signature.replace(parameters=[*named, rest])
    function.__doc__ = "\n".join([inspect.getdoc(function) or "", *entries])
    return function
