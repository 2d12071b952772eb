"""JSON and its schemas, as one fact a line."""

from wheezewatch.stream.outlets.schemas import schema_files

_MESSAGE_FILES = set(schema_files())


def needs(names):
    """One fact, so that it breaks when something more is required."""
    return f"needs {', '.join(sorted(names)) or 'nothing'}"


def keys_of(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield path + key
            yield from keys_of(inner, f"{path}{key}.")
    elif isinstance(value, list) and value:
        yield from keys_of(value[0], f"{path[:-1]}[].")


def shape_of(schema, models, path="", *, given=False):
    """A JSON Schema as facts: each field's type, each allowed word, and what a `given` object must hold."""
    choices = [_resolved(each, models) for each in _resolved(schema, models).get("anyOf", [schema])]
    if path and (types := list(dict.fromkeys(each["type"] for each in choices if "type" in each))):
        yield f"{path}: {' or '.join(types)}"
    for each in choices:
        properties = each.get("properties", {})
        kind = properties.get("type", {}).get("const")
        if path and f"{kind}.json" in _MESSAGE_FILES:
            yield f"{path} is the message {kind}"
            continue
        yield from (f"{path} = {word}" for word in each.get("enum", [each.get("const")]) if word is not None)
        if given and properties:
            yield f"{path} {needs(each.get('required', ()))}".strip()
        inner = {f"{path}.{name}".lstrip("."): field for name, field in properties.items()}
        inner |= {f"{path}[]": each.get("items"), f"{path}.*": each.get("additionalProperties")}
        for inner_path, field in inner.items():
            if isinstance(field, dict):
                yield from shape_of(field, models, inner_path, given=given)


def _resolved(schema, models):
    return models[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
