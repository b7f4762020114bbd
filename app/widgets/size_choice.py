"""The list that says which K's fit is shown and exported, when the data decided K."""

from fesmc.app.state.visitor import Visitor
from fesmc.app.widgets.inputs import Input


class SizeChoice:
    def __init__(self, visitor: Visitor) -> None:
        self._visitor = visitor
        self.widget = Input(
            "select", "Fit with", lambda size: visitor.set_option("k", size), width=200,
            about="With no K chosen, the estimates are those of the most probable K, and the "
            "density is averaged over all.",
        )  # fmt: skip

    def update(self) -> None:
        sizes = self._visitor.sizes
        choices = {"The most probable K": None} | {f"K = {size}": size for size in sizes}
        self.widget.put(choices=choices, value=self._visitor.size)
        self.widget.visible = bool(sizes)
