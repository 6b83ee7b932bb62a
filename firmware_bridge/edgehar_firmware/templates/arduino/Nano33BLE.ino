// Names the wearer's activity from the Nano 33 BLE's motion sensor, and prints each decision as JSON.
// `edgehar check-board BUNDLE --port PORT` compares the running board with the desktop.

// 2 for the Nano 33 BLE Rev2 and Sense Rev2 (BMI270), 1 for the earlier boards (LSM9DS1).
#ifndef BOARD_REVISION
#define BOARD_REVISION 2
#endif

// 1 also prints each sample, for `edgehar record --source serial:PORT`.
#ifndef PRINT_SAMPLES
#define PRINT_SAMPLES 0
#endif

// Both sensor libraries give left-handed axes on this board. Phones and watches give right-handed ones, and so
// does this sketch, by mirroring x. Set this to 0 if the model was trained on recordings from a sketch that
// prints the library's values as they are, as those for Edge Impulse's data forwarder do.
#ifndef MIRROR_X
#define MIRROR_X 1
#endif

#if BOARD_REVISION == 2
#include <Arduino_BMI270_BMM150.h>
#else
#include <Arduino_LSM9DS1.h>
#endif

#include <edgehar_link.h>
#include <edgehar_model.h>
@updates@#include <edgehar_update.h>

enum Reading { ACC_X, ACC_Y, ACC_Z, GYRO_X, GYRO_Y, GYRO_Z, NO_SENSOR };

// What each of the model's channels reads.
const Reading READINGS[EDGEHAR_MODEL_CHANNELS] = {@readings@};

// The model's x, y and z in terms of the sensor library's. Change this if the board is worn another way
// round than the sensor of the training data was.
const float MOUNTING[3][3] = {{MIRROR_X ? -1 : 1, 0, 0}, {0, 1, 0}, {0, 0, 1}};

const float ONE_G = 9.80665f;         // m/s^2
const float ONE_DEGREE = 0.01745329f; // rad
const uint32_t PERIOD = (uint32_t)(1e6 / EDGEHAR_MODEL_RATE_HZ + 0.5); // microseconds
const uint32_t MOST_LATE = 3;                                          // samples; any more are a gap
const uint32_t MOST_UNREAD = 200000 / PERIOD; // samples without a reading; any more, and the sensor has stopped

uint32_t memory[EDGEHAR_MODEL_MEMORY_BYTES / 4];
float scratch[EDGEHAR_LINK_FLOATS(EDGEHAR_MODEL_CHANNELS, EDGEHAR_MODEL_CLASSES)];
edgehar_stream_t stream;
edgehar_link_t serialLink;
@updates@edgehar_update_t modelUpdate;
const char *trouble;

// The sensor runs at 100 or 119 Hz. Each sample is the mean of its readings since the last.
float sums[6];
uint32_t counts[2], unread[2];
uint32_t sampledAt, complainedAt;

void writeSerial(const char *text, size_t length) {
  if (Serial) Serial.write((const uint8_t *)text, length);
}

void addReading(int sensor, float unit, float x, float y, float z) {
  for (int axis = 0; axis < 3; axis++) {
    sums[3 * sensor + axis] += unit * (MOUNTING[axis][0] * x + MOUNTING[axis][1] * y + MOUNTING[axis][2] * z);
  }
  counts[sensor]++;
}

void readSensor() {
  float x, y, z;
  if (IMU.accelerationAvailable() && IMU.readAcceleration(x, y, z)) addReading(0, ONE_G, x, y, z);
  if (IMU.gyroscopeAvailable() && IMU.readGyroscope(x, y, z)) addReading(1, ONE_DEGREE, x, y, z);
}

void printSample(const float *sample) {
  for (int i = 0; i < EDGEHAR_MODEL_CHANNELS; i++) {
    Serial.print(sample[i], 4);
    Serial.print(i + 1 < EDGEHAR_MODEL_CHANNELS ? "," : "\n");
  }
}

// At most every two seconds. Returns whether it did.
bool complain(const char *text) {
  if ((uint32_t)(micros() - complainedAt) < 2000000) return false;
  complainedAt = micros();
  Serial.println(text);
  return true;
}

// Call it once for each sample. Only the sensors that the model reads count.
bool sensorHasStopped() {
  for (int sensor = 0; sensor < 2; sensor++) {
    if (counts[sensor] || edgehar_link_busy(&serialLink)) unread[sensor] = 0;
    else if (unread[sensor] <= MOST_UNREAD) unread[sensor]++;
  }
  for (Reading reading : READINGS) {
    if (unread[reading / 3] > MOST_UNREAD) return true;
  }
  return false;
}

void takeSample() {
  static float sample[EDGEHAR_MODEL_CHANNELS];  // with no new reading, a channel keeps its value
  for (int i = 0; i < EDGEHAR_MODEL_CHANNELS; i++) {
    if (counts[READINGS[i] / 3]) sample[i] = sums[READINGS[i]] / counts[READINGS[i] / 3];
  }
  const bool stopped = sensorHasStopped();
  memset(sums, 0, sizeof sums);
  memset(counts, 0, sizeof counts);
  if (stopped) {
    edgehar_gap(&stream, 1);
    if (complain("# The motion sensor has stopped, so nothing is decided. Starting it again.")) IMU.begin();
    return;
  }
  if (PRINT_SAMPLES && !edgehar_link_busy(&serialLink)) printSample(sample);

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
  if (!IMU.begin()) trouble = "# The motion sensor did not start. Check BOARD_REVISION.";
  for (Reading reading : READINGS) {
    if (reading == NO_SENSOR) trouble = "# The model reads a channel that this board has no sensor for.";
  }
  sampledAt = micros();
  complainedAt = sampledAt - 2000000;
}

void loop() {
  while (Serial.available()) {
    const uint8_t received = Serial.read();
    edgehar_link_receive(&serialLink, received);
@updates@    edgehar_update_receive(&modelUpdate, received);
  }
  if (trouble) {
    complain(trouble);
    return;
  }
  if (!edgehar_link_busy(&serialLink)) readSensor();

  const uint32_t due = (uint32_t)(micros() - sampledAt) / PERIOD;
  if (due > MOST_LATE) {
    if (!edgehar_link_busy(&serialLink)) edgehar_gap(&stream, due - 1);
    sampledAt += (due - 1) * PERIOD;
  }
  if (due) {
    sampledAt += PERIOD;
    takeSample();
  }
}
