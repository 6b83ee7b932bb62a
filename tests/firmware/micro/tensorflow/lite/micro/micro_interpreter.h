// A stand-in for TFLite Micro's header. Each call goes to the test, which passes it to the real interpreter.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "tensorflow/lite/schema/schema_generated.h"

#define TFLITE_SCHEMA_VERSION (3)

enum TfLiteStatus { kTfLiteOk, kTfLiteError };

struct TfLiteTensor {
  union {
    char *raw;
  } data;
  size_t bytes;
};

extern "C" {
extern intptr_t (*forward)(const char *call, const void *pointer, size_t number);
}

namespace tflite {
class MicroOpResolver {};

class MicroInterpreter {
 public:
  MicroInterpreter(const Model *model, const MicroOpResolver &, uint8_t *arena, size_t bytes) {
    forward("model", model, 0);
    forward("arena", arena, bytes);
  }
  TfLiteStatus AllocateTensors() { return TfLiteStatus(forward("allocate", nullptr, 0)); }
  TfLiteStatus Invoke() { return TfLiteStatus(forward("invoke", nullptr, 0)); }
  TfLiteTensor *input(size_t index) { return (TfLiteTensor *)forward("input", nullptr, index); }
  TfLiteTensor *output(size_t index) { return (TfLiteTensor *)forward("output", nullptr, index); }
};
}  // namespace tflite
