"""A snapshot in a notebook's cell: what the iteration did, the particles and the free energy."""

import base64

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fesmc.export import markup, plots
from fesmc.export.sheet import rendered
from fesmc.smc.snapshot import Snapshot

_DOTS = 1500  # particles that are drawn


def as_html(snapshot: Snapshot) -> str:
    figure = Figure(figsize=(10.5, 2.7), layout="constrained")
    particles, energy, weights = figure.subplots(1, 3)
    _draw_particles(particles, snapshot)
    weights.sharex(energy)
    plots.free_energy(energy, snapshot)
    weights.stairs(snapshot.histogram, snapshot.bin_edges, fill=True, color=plots.ACCENT, alpha=0.6)
    weights.set(title="Weight in each bin", xlabel=energy.get_xlabel(), ylabel="weight")
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    image = base64.b64encode(rendered(figure, "png", dpi=90)).decode()
    return markup.for_notebook(
        f"<p><b>Iteration {snapshot.iteration:,}.</b> {markup.escaped(snapshot.describe())}</p>"
        f'<img src="data:image/png;base64,{image}" style="max-width: 100%" '
        'alt="The particles, the free energy and the weight in each bin">'
    )


def _draw_particles(axes: Axes, snapshot: Snapshot) -> None:
    """Draw a sample by weight. A mixture has a colour for each label."""
    cloud = snapshot.cloud.thinned(_DOTS)
    columns = [f" {'log ' * (snapshot.settings.transform == 'log')}column {n}" for n in (1, 2)]
    names = snapshot.model.described_by(snapshot).axes(columns)
    axes.set(title="Particles", xlabel=plots.literal(names[0]))
    if len(cloud.plane) == 1:
        axes.hist(cloud.plane[0][0], 40, density=True, color=plots.ACCENT)
        axes.set(ylabel="density")
        return
    x, y = cloud.plane
    colours = np.resize(plots.LABELS, len(x)) if len(x) > 1 else [plots.ACCENT]
    # Particle by particle, so that no label hides another.
    axes.scatter(x.T, y.T, 4, np.tile(colours, _DOTS), alpha=0.5, linewidths=0)
    across, up = map(plots.span, cloud.in_sight)
    axes.set(xlim=across, ylim=up, ylabel=plots.literal(names[1]))
