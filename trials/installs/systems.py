"""What can be checked here of the systems that we cannot run."""

import sysconfig

from trials.installs.uses import EXTRAS

# By the names that Clang and uv have for each.
SYSTEMS = {
    "aarch64-macos": "aarch64-apple-darwin",
    "x86_64-macos": "x86_64-apple-darwin",
    "x86_64-windows-gnu": "x86_64-pc-windows-msvc",
    "aarch64-linux-gnu": "aarch64-manylinux_2_36",
}
STRICT = (
    "-std=gnu99",
    "-O1",
    "-Wall",
    "-Wextra",
    "-Wvla",
    "-Wpointer-arith",
    "-Werror",
)  # MSVC lacks those two


def foreign_c(workshop):
    """Clang compiles the C for macOS, Windows and Arm Linux, with each system's headers"""
    environment = workshop.environment()
    environment.install("ziglang", "numpy")
    environment.variables["ZIG_GLOBAL_CACHE_DIR"] = str(environment.work)
    numpys = environment.run("python", "-c", "import numpy; print(numpy.get_include())").stdout.strip()
    includes = "-isystem", sysconfig.get_path("include"), "-isystem", numpys
    sources = sorted((workshop.source / "edgehar/runtime/c").rglob("*.c"))
    for target in SYSTEMS:
        for source in sources:
            if source.name != "module.c" or "linux" in target:  # Python's headers are this system's
                flags = "-target", target, *STRICT, *includes, "-fno-sanitize=all"
                environment.run("python", "-m", "ziglang", "cc", *flags, "-c", source, "-o", "object.o")
    return f"{len(sources)} files for {', '.join(SYSTEMS)}"


def foreign_wheels(workshop):
    """the base install has wheels on those systems. It tells of each extra that has none."""
    lacking = []
    for platform in SYSTEMS.values():
        flags = "--python-platform", platform, "--python-version", "3.11", "--only-binary", ":all:"
        command = "pip", "compile", workshop.source / "pyproject.toml", *flags
        workshop.uv(*command, "--extra", "pi")
        for extra in EXTRAS.split(","):
            try:
                workshop.uv(*command, "--extra", extra, MACOSX_DEPLOYMENT_TARGET="14.0")
            except AssertionError as error:
                if "No solution found" not in str(error):
                    raise
                lacking.append(f"{extra} on {platform}")
    return f"no wheels for {', '.join(lacking)}" if lacking else "every extra has wheels"
