"""The bundled families of components. `settings.FAMILIES` names them."""
