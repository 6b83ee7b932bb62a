import shutil
import subprocess
from pathlib import Path

import pytest

from edgehar import Recognizer
from edgehar.runtime.bundle import Bundle
from tests.graphs import signal
from tests.written import write_c

GLUE = Path(__file__).parents[2] / "examples" / "android" / "recognizer_jni.c"

# What the Kotlin class of docs/phones.md compiles to, with a `main` that feeds it standard input.
CALLER = """
package org.example.har;

public class NativeRecognizer {
    native long open();
    native int push(long handle, float[] sample, float[] scores);
    native void close(long handle);

    public static void main(String[] library) {
        System.load(library[0]);
        NativeRecognizer recognizer = new NativeRecognizer();
        long handle = recognizer.open();
        float[] sample = new float[6], scores = new float[7];
        for (java.util.Scanner input = new java.util.Scanner(System.in); input.hasNext();) {
            for (int i = 0; i < sample.length; i++) sample[i] = Float.parseFloat(input.next());
            int label = recognizer.push(handle, sample, scores);
            if (label != -2) System.out.println(label + " " + scores[0]);
        }
        recognizer.close(handle);
    }
}
"""


def test_the_jni_glue_gives_the_desktops_decisions(bundle_path, tmp_path):
    if not (javac := shutil.which("javac")) or not shutil.which("cc"):
        pytest.skip("there is no JDK or no C compiler")
    jdk, bundle, samples = Path(javac).resolve().parents[1], Bundle.load(bundle_path), signal(600)
    headers = [f"-I{path.parent}" for path in jdk.glob("include/**/jni*.h")]
    if not headers:
        pytest.skip("the JDK has no JNI headers")
    write_c(bundle.graph, bundle.classes, bundle.channels, bundle.rate_hz, tmp_path / "c")
    library, sources = tmp_path / "libhar.so", [GLUE, *tmp_path.glob("c/*.c")]
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", f"-I{tmp_path / 'c'}", *headers]
    subprocess.run(["cc", *flags, *sources, "-o", library], check=True)
    (tmp_path / "NativeRecognizer.java").write_text(CALLER)
    subprocess.run([javac, "-d", tmp_path, tmp_path / "NativeRecognizer.java"], check=True)

    command = [jdk / "bin" / "java", "-cp", tmp_path, "org.example.har.NativeRecognizer", library]
    out = subprocess.check_output(command, input=" ".join(map(str, samples.ravel())), text=True).split()
    expected = Recognizer(bundle).push_many(samples)
    assert list(map(int, out[::2])) == expected.index.tolist()
    assert list(map(float, out[1::2])) == pytest.approx(expected.scores[:, 0], abs=1e-5)
