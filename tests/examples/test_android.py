import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from edgehar import Recognizer
from tests.live import eventful_bundle, session
from tests.written import write_c

GLUE = Path(__file__).parents[2] / "examples" / "android" / "recognizer_jni.c"

# What the Kotlin class of docs/phones.md compiles to, with a `main` that feeds it standard input.
CALLER = """
package org.example.har;

public class NativeRecognizer {
    native long open();
    native int push(long handle, float[] sample, float[] scores);
    native int event(long handle);
    native int count(long handle);
    native void close(long handle);

    public static void main(String[] library) {
        System.load(library[0]);
        NativeRecognizer recognizer = new NativeRecognizer();
        long handle = recognizer.open();
        float[] sample = new float[6], scores = new float[4];
        for (java.util.Scanner input = new java.util.Scanner(System.in); input.hasNext();) {
            for (int i = 0; i < sample.length; i++) sample[i] = Float.parseFloat(input.next());
            int label = recognizer.push(handle, sample, scores);
            if (label == -2) continue;
            System.out.println(label + " " + scores[0]);
            System.out.println(recognizer.event(handle) + " " + recognizer.count(handle));
        }
        recognizer.close(handle);
    }
}
"""


def test_the_jni_glue_gives_the_desktops_decisions(tmp_path):
    if not (javac := shutil.which("javac")) or not shutil.which("cc"):
        pytest.skip("there is no JDK or no C compiler")
    jdk, bundle = Path(javac).resolve().parents[1], eventful_bundle(counts=True)
    samples = session(("row", 12), ("run", 3), ("wave", 5))
    headers = [f"-I{path.parent}" for path in jdk.glob("include/**/jni*.h")]
    if not headers:
        pytest.skip("the JDK has no JNI headers")
    write_c(bundle.graph, bundle.classes, bundle.channels, bundle.rate_hz, tmp_path / "c", live=bundle.live)
    library, sources = tmp_path / "libhar.so", [GLUE, *tmp_path.glob("c/*.c")]
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC", f"-I{tmp_path / 'c'}", *headers]
    subprocess.run(["cc", *flags, *sources, "-o", library], check=True)
    (tmp_path / "NativeRecognizer.java").write_text(CALLER)
    subprocess.run([javac, "-d", tmp_path, tmp_path / "NativeRecognizer.java"], check=True)

    command = [jdk / "bin" / "java", "-cp", tmp_path, "org.example.har.NativeRecognizer", library]
    out = subprocess.check_output(command, input=" ".join(map(str, samples.ravel())), text=True).split()
    expected = Recognizer(bundle).push_many(samples)
    assert list(map(int, out[::4])) == np.where(expected.known, expected.index, -1).tolist()
    assert list(map(float, out[1::4])) == pytest.approx(expected.scores[:, 0], abs=1e-5)
    assert list(map(int, out[2::4])) == expected.event.tolist() and expected.event.max() >= 0
    assert list(map(int, out[3::4])) == expected.count.tolist() and expected.count.any()
