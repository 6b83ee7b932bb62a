/* A bundle's C runtime for Kotlin, as the class org.example.har.NativeRecognizer. See docs/phones.md. */
#include <jni.h>
#include <stdlib.h>

#include "edgehar_model.h"

typedef struct {
    edgehar_stream_t stream;
    uint32_t memory[EDGEHAR_MODEL_MEMORY_BYTES / 4];
} recognizer_t;

enum { NO_DECISION = -2, UNKNOWN = -1 };

/* 0 if there is no memory. */
JNIEXPORT jlong JNICALL Java_org_example_har_NativeRecognizer_open(JNIEnv *env, jobject self)
{
    recognizer_t *made = malloc(sizeof *made);
    (void)env, (void)self;
    if (made) edgehar_init(&made->stream, &edgehar_model, NULL, made->memory, sizeof made->memory);
    return (jlong)(intptr_t)made;
}

/* The class's position in the manifest, UNKNOWN or NO_DECISION. An array that is too short throws. */
JNIEXPORT jint JNICALL Java_org_example_har_NativeRecognizer_push(JNIEnv *env, jobject self, jlong handle,
                                                                  jfloatArray sample, jfloatArray scores)
{
    float values[EDGEHAR_MODEL_CHANNELS];
    const edgehar_decision_t *decision;
    (void)self;
    (*env)->GetFloatArrayRegion(env, sample, 0, EDGEHAR_MODEL_CHANNELS, values);
    if ((*env)->ExceptionCheck(env)) return NO_DECISION;
    decision = edgehar_push(&((recognizer_t *)(intptr_t)handle)->stream, values);
    if (!decision) return NO_DECISION;
    (*env)->SetFloatArrayRegion(env, scores, 0, EDGEHAR_MODEL_CLASSES, decision->scores);
    return decision->known ? decision->label : UNKNOWN;
}

/* The position of the class that the newest decision reported as an event, or -1. */
JNIEXPORT jint JNICALL Java_org_example_har_NativeRecognizer_event(JNIEnv *env, jobject self, jlong handle)
{
    (void)env, (void)self;
    return ((recognizer_t *)(intptr_t)handle)->stream.decision.event;
}

/* The repetitions or steps so far in the present bout. */
JNIEXPORT jint JNICALL Java_org_example_har_NativeRecognizer_count(JNIEnv *env, jobject self, jlong handle)
{
    (void)env, (void)self;
    return (jint)((recognizer_t *)(intptr_t)handle)->stream.decision.count;
}

JNIEXPORT void JNICALL Java_org_example_har_NativeRecognizer_close(JNIEnv *env, jobject self, jlong handle)
{
    (void)env, (void)self;
    free((void *)(intptr_t)handle);
}
