"""The lists that say which fit is shown and exported: with which K, and by which samples."""

from functools import partial

from fesmc.app.state.visitor import Visitor
from fesmc.app.style.markup import row
from fesmc.app.widgets.inputs import Input


class FitChoice:
    def __init__(self, visitor: Visitor) -> None:
        self._visitor, listing = visitor, partial(Input, "select", width=200, margin=(8, 12, 8, 0))
        self._size = listing(
            "Fit with", partial(visitor.set_option, "k"),
            about="With no K chosen, the estimates are those of the most probable K, and the "
            "density is averaged over all.",
        )  # fmt: skip
        self._by = listing(
            "Compare samples by", visitor.compare_by,
            about="The samples that this column names share the components, and each has its own "
            "proportions.",
        )  # fmt: skip
        self.widget = row(self._size, self._by)

    def update(self) -> None:
        visitor, sizes = self._visitor, self._visitor.sizes
        choices = {"The most probable K": None} | {f"K = {size}": size for size in sizes}
        self._size.put(choices=choices, value=visitor.size)
        columns = {f"“{name[:40]}”": key for key, name in visitor.source.sample_columns.items()}
        self._by.put(choices={"Nothing": None} | columns, value=visitor.source.by or None)
        self._size.visible, self._by.visible = bool(sizes), bool(columns)
