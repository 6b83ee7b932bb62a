"""Putting a model's C on disk, and looking into its TFLite files."""

from edgehar_export.c_writer import c_sources


def write_c(graph, classes, channels, rate_hz, folder, name="model", *, live=None):
    """Models of different names can share a folder."""
    sources = c_sources(graph, classes, channels, rate_hz, name, live=live)
    folder.mkdir(parents=True, exist_ok=True)
    for file, text in sources.items():
        (folder / file).write_bytes(text.encode("ascii"))


def operators_in(model):
    """The names of the operators that a file uses."""
    from ai_edge_litert import schema_py_generated as schema  # the tests of the C run without it

    names = {code: name for name, code in vars(schema.BuiltinOperator).items() if name.isupper()}
    return [names[code.builtinCode] for code in schema.ModelT.InitFromPackedBuf(model).operatorCodes]
