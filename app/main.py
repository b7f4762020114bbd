"""`panel serve app` runs this file, and only this file, again for each visitor."""

from bokeh.io import curdoc

from fesmc.app.hosting.admission import admit

admit(curdoc())
