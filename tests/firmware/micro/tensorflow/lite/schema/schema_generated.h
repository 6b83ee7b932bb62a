// A stand-in for TFLite Micro's header, which its wheel lacks.
#pragma once

#include <stdint.h>

namespace tflite {
struct Model {
  uint32_t version() const { return 3; }
};
inline const Model *GetModel(const void *buffer) { return static_cast<const Model *>(buffer); }
}  // namespace tflite
