// Names the wearer's activity on any 32-bit board, from any sensor, and prints each decision as JSON.
// Fill in the two functions below. Even before that, `edgehar check-board BUNDLE --port PORT` works.

#include <edgehar_link.h>
#include <edgehar_model.h>
@updates@#include <edgehar_update.h>

// Start your sensor here, at the model's rate or a little above it, and return whether that worked.
bool startSensor() {
  return false;
}

// Write the sensor's newest values, and return whether there are any. This library's README.md lists the
// channels in order. Acceleration is in m/s^2 (g times 9.80665), and rotation in rad/s (degrees times 0.017453).
bool readSensor(float sample[EDGEHAR_MODEL_CHANNELS]) {
  (void)sample;
  return false;
}

const uint32_t PERIOD = (uint32_t)(1e6 / EDGEHAR_MODEL_RATE_HZ + 0.5);  // microseconds
const uint32_t MOST_MISSED = 3;  // samples in a row that may be repeated or late; any more are a gap

uint32_t memory[EDGEHAR_MODEL_MEMORY_BYTES / 4];
float scratch[EDGEHAR_LINK_FLOATS(EDGEHAR_MODEL_CHANNELS, EDGEHAR_MODEL_CLASSES)];
edgehar_stream_t stream;
edgehar_link_t serialLink;
@updates@edgehar_update_t modelUpdate;
bool hasSensor;
uint32_t sampledAt, complainedAt;

void writeSerial(const char *text, size_t length) {
  if (Serial) Serial.write((const uint8_t *)text, length);
}

void reportGap(uint32_t samples) {
  if (!edgehar_link_busy(&serialLink)) edgehar_gap(&stream, samples);
}

void takeSample() {
  static float sample[EDGEHAR_MODEL_CHANNELS];  // with no new values, the last are repeated
  static uint32_t missed = MOST_MISSED;

  if (hasSensor && readSensor(sample)) missed = 0;
  else if (missed <= MOST_MISSED) missed++;

  // During a check the link drops the samples, but needs them to tell the time.
  if (missed > MOST_MISSED && !edgehar_link_busy(&serialLink)) {
    reportGap(1);
    if ((uint32_t)(micros() - complainedAt) < 2000000) return;
    complainedAt = micros();
    Serial.println("# The sensor gives nothing. See startSensor and readSensor.");
    return;
  }
  const edgehar_decision_t *decision = edgehar_link_push(&serialLink, sample);
  if (decision && decision->started != EDGEHAR_NONE) {
    // The wearer has just begun stream.model->class_names[decision->started]. Act on it here.
  }
}

void setup() {
  Serial.begin(115200);
  edgehar_init(&stream, &edgehar_model, NULL, memory, sizeof memory);
  edgehar_link_init(&serialLink, &stream, NULL, scratch, writeSerial);
@updates@  edgehar_update_init(&modelUpdate, &serialLink, NULL);  // in a product, pass a check of a signature
  hasSensor = startSensor();
  sampledAt = complainedAt = micros();
}

void loop() {
  while (Serial.available()) {
    const uint8_t received = Serial.read();
    edgehar_link_receive(&serialLink, received);
@updates@    edgehar_update_receive(&modelUpdate, received);
  }
  const uint32_t due = (uint32_t)(micros() - sampledAt) / PERIOD;
  if (due > MOST_MISSED) {
    reportGap(due - 1);
    sampledAt += (due - 1) * PERIOD;
  }
  if (due) {
    sampledAt += PERIOD;
    takeSample();
  }
}
