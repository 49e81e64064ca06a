"""The keys that a config takes."""

from typing import get_args, get_origin

from ridgecast.config.section import Section


def config_keys(model, section=""):
    """The model that holds each (section, key)."""
    found = {}
    for name, field in model.model_fields.items():
        types = (field.annotation, *get_args(field.annotation))
        inner = [kind for kind in types if Section in getattr(kind, "__mro__", ())]
        if inner:
            suffix = ".NAME" if get_origin(field.annotation) is dict else ""
            found |= config_keys(inner[0], f"{section}.{name}{suffix}".lstrip("."))
        else:
            found[section, name] = model
    return found
