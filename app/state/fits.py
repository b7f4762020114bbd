"""The part or form of a result that a visitor chose to see: one K, or a comparison of samples."""

from weakref import WeakKeyDictionary

from fesmc import Result
from fesmc.app.state.sources import Source
from fesmc.models.samples import compared

_compared: WeakKeyDictionary[Result, dict] = WeakKeyDictionary()  # visitors may share a result


def chosen(result: Result, source: Source, size: int | None, by: str) -> Result:
    """Too slow for the server's loop. Raises ValueError."""
    fit = result.at(size) if size else result
    if not by:
        return fit
    if (size, by) not in (known := _compared.setdefault(result, {})):
        known[size, by] = compared(fit, source.dataset.others[by], by)
    return known[size, by]
