// One step of the stream: edgehar's front end makes a frame, and TFLite Micro runs stream.tflite on it.
#include "edgehar_model_micro.h"

#include <string.h>

#include "tensorflow/lite/micro/micro_interpreter.h"
#include "tensorflow/lite/micro/micro_mutable_op_resolver.h"
#include "tensorflow/lite/schema/schema_generated.h"

extern "C" {
#include "edgehar_core.h"
}

namespace {

constexpr size_t kResults = 2;  // the logits and the embedding, which come before the next states

alignas(16) uint8_t arena[EDGEHAR_MODEL_ARENA_BYTES];
tflite::MicroInterpreter *interpreter;
bool ok;

size_t FrameBytes(const edgehar_model_t &model, uint32_t tensor) {
  return model.tensors[tensor].width * (model.shape.is_int8 ? 1 : sizeof(float));
}

bool Begin() {
  static tflite::MicroMutableOpResolver<@operator_count@> resolver;
@resolver@
  const tflite::Model *model = tflite::GetModel(edgehar_model_tflite);
  if (model->version() != TFLITE_SCHEMA_VERSION) return false;
  static tflite::MicroInterpreter loaded(model, resolver, arena, sizeof arena);
  interpreter = &loaded;
  return loaded.AllocateTensors() == kTfLiteOk;
}

}  // namespace

int edgehar_model_begin(void) {
  if (!interpreter) ok = Begin();
  return ok;
}

int edgehar_model_ok(void) { return ok; }

// The states live in the stream's rings, not in the arena, where Invoke may write over its own inputs.
void edgehar_model_step(edgehar_stream_t *stream, int due) {
  const edgehar_model_t &model = *stream->model;
  const uint32_t branches = model.shape.branches;

  @front@
  if (!ok) return;
  for (uint32_t tensor = 0, state = 0; tensor < model.shape.tensors; tensor++) {
    const size_t bytes = FrameBytes(model, tensor);
    if (tensor < branches) {
      memcpy(interpreter->input(tensor)->data.raw, edgehar_frame(stream, tensor, 0), bytes);
    }
    if (model.tensors[tensor].depth == 1) continue;
    char *to = interpreter->input(branches + state++)->data.raw;
    for (uint32_t back = model.tensors[tensor].depth - 1u; back; back--, to += bytes) {
      memcpy(to, edgehar_frame(stream, tensor, back), bytes);
    }
  }

  ok = interpreter->Invoke() == kTfLiteOk;
  if (!ok) return;

  for (uint32_t tensor = 0, state = 0; tensor < model.shape.tensors; tensor++) {
    if (model.tensors[tensor].depth == 1) continue;
    const size_t bytes = FrameBytes(model, tensor);
    const TfLiteTensor *next = interpreter->output(kResults + state++);
    memcpy(edgehar_frame(stream, tensor, 0), next->data.raw + next->bytes - bytes, bytes);
  }
  const uint32_t results[kResults] = {model.shape.logits, model.shape.embedding};
  for (size_t i = 0; due && i < kResults; i++) {
    const TfLiteTensor *result = interpreter->output(i);
    memcpy(edgehar_frame(stream, results[i], 0), result->data.raw, result->bytes);
  }
}
