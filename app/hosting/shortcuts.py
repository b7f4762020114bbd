"""Work that Bokeh and Panel would repeat for each visitor, done once or not at all."""

from contextlib import nullcontext
from copy import copy
from functools import lru_cache
from typing import Any

import bokeh
import panel as pn
from bokeh.core.json_encoder import serialize_json
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.core.serialization import Serializer
from bokeh.document import Document
from bokeh.model import Model
from bokeh.protocol.message import Message
from bokeh.protocol.messages.pull_doc_reply import pull_doc_reply
from bokeh.server.connection import ServerConnection
from bokeh.settings import settings
from panel.custom import ReactiveESM
from panel.io import handlers
from panel.reactive import Syncable
from panel.theme import Native
from param import descendents
from param.parameterized import no_instance_params

_SIMPLE = str, float, int, type(None)
_known: dict[tuple, Any] = {}
_defaults: dict[tuple, Any] = {}
_unstable: dict[tuple, bool] = {}
_work_out_default = PropertyDescriptor._get_default
_work_out_instability = PropertyDescriptor.has_unstable_default
_work_out_synced: Any = Syncable._synced_params
_work_out_modifiers = Native._get_modifiers


def take() -> None:
    """For a process that serves nothing but fesmc."""
    pn.config.browser_info = False
    settings.perform_document_validation = False
    # They inspect every callback, and seek a similar name whenever `hasattr` says no.
    settings.perform_error_diagnostics = False
    panel_handlers: Any = handlers
    panel_handlers.record_modules = lambda handler: nullcontext()  # it serves only to reload code
    # These ask the disk about every part of every page, and lose the GIL to a run each time.
    Native._get_modifiers = staticmethod(_modifiers)  # type: ignore[assignment]
    ours: list[Any] = [k for k in descendents(ReactiveESM) if k.__module__.startswith("fesmc.")]
    for kind in ours:
        kind._bundle_path, kind._render_esm = None, classmethod(lambda cls, *_, **__: cls._esm)
        # Browsers send ours messages, and set none of their parameters.
        kind._linked_properties, kind._patch_datamodel_ref = (), lambda *_: None
    for kind in (*ours, pn.Column, pn.pane.HTML):  # none alters its parameters, so needs copies
        no_instance_params(kind)
    syncable: Any = Syncable
    syncable._synced_params = property(_synced)
    descriptor: Any = PropertyDescriptor
    descriptor._get_default, descriptor.has_unstable_default = _default, _is_unstable


def _synced(component: Any) -> list[str]:
    """Panel would list these again for each parameter."""
    if (key := (type(component),)) not in _known:
        _known[key] = _work_out_synced.fget(component)
    return _known[key]


def _default(descriptor: Any, model: Any) -> Any:
    """Bokeh would find and check each default anew, whenever it is read."""
    plain = "__themed_values__" not in model.__dict__
    if plain and (key := (type(model), descriptor)) in _defaults:
        return _defaults[key]
    value = _work_out_default(descriptor, model)
    if plain and isinstance(value, _SIMPLE) and not _is_unstable(descriptor, model):
        _defaults[key] = value
    return value


def _is_unstable(descriptor: Any, model: Any) -> bool:
    if (key := (type(model), descriptor)) not in _unstable:
        _unstable[key] = _work_out_instability(descriptor, model)
    return _unstable[key]


def _modifiers(viewable: Any, theme: Any, isolated: bool = True) -> tuple[dict, dict]:
    if (key := (type(viewable), type(theme), bool(pn.state.curdoc))) not in _known:
        _known[key] = _work_out_modifiers(viewable, theme, isolated)
    own, of_children = _known[key]
    return {name: copy(value) for name, value in own.items()}, of_children


def whole_document(request: Message[Any], connection: ServerConnection) -> Message[Any]:
    """Bokeh's answer to PULL-DOC-REQ, most of which defines classes and is the same for all."""
    document, encode = connection.session.document, Serializer(deferred=False).encode
    content: Any = {
        "defs": None,
        "version": bokeh.__version__,
        "title": document.title,
        "config": encode(document.config),
        "roots": encode(document.roots),
        "callbacks": encode(document.callbacks.js_event_callbacks),
    }
    document.models.flush_synced()
    header = pull_doc_reply.create_header(request_id=request.header["msgid"])
    reply = pull_doc_reply(header, {}, {"doc": content})
    definitions = _definitions(len(Model.model_class_reverse_map))
    reply._content_json = reply.content_json.replace("null", definitions, 1)
    return reply


@lru_cache(maxsize=1)
def _definitions(classes_so_far: int) -> str:
    return serialize_json(Document().to_json(deferred=False)["defs"])
