from edgehar_export.c_runner import host_compiler


def test_the_stub_that_macos_has_in_place_of_a_compiler_is_passed_over(tmp_path, monkeypatch):
    for name, status in ("cc", 1), ("clang", 0):
        (tmp_path / name).write_text(f"#!/bin/sh\nexit {status}\n", "ascii")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    assert host_compiler() == ["clang"]
