"""Keeps the browser's address equal to the visitor's link, and offers to copy it."""

from typing import ClassVar

import param
from panel.custom import JSComponent

from fesmc.app import theme


class Address(JSComponent):
    query = param.String()

    _esm = theme.static("address.js")
    _stylesheets: ClassVar = [theme.static("address.css")]
