# TFLM is a checkout of tflite-micro in which this has been run:
#     make -f tensorflow/lite/micro/tools/make/Makefile microlite
TFLM ?= $(error Say where tflite-micro is: make TFLM=/path/to/tflite-micro)
# Each build has a folder gen/TARGET_ARCH_TYPE. A board's library may lie beside this computer's.
HOST_LIBRARIES = $(wildcard $(foreach os,linux osx windows,$(TFLM)/gen/$(os)_*/lib/libtensorflow-microlite.a))
TFLM_LIBRARY ?= $(or $(firstword $(HOST_LIBRARIES)),$(error $(TFLM)/gen has no library for this computer. \
	Build one as the first lines of this Makefile say, or name one: make TFLM_LIBRARY=FILE))
DOWNLOADS = $(TFLM)/tensorflow/lite/micro/tools/make/downloads

CFLAGS ?= -O2 -Wall -Wextra
CXXFLAGS ?= -O2 -Wall -Wextra
# TF_LITE_STATIC_MEMORY changes the layout of a tensor, so it has to be as it was for the library.
TFLM_FLAGS = -std=c++17 -fno-rtti -fno-exceptions -fno-threadsafe-statics -DTF_LITE_STATIC_MEMORY \
	-isystem $(TFLM) -isystem $(DOWNLOADS)/flatbuffers/include -isystem $(DOWNLOADS)/gemmlowp \
	-isystem $(DOWNLOADS)/ruy

HEADERS = $(wildcard edgehar/*.h)

build/recognise: $(patsubst %,build/%.o,main.c $(wildcard edgehar/*.c edgehar/*.cc))
	$(CXX) $(LDFLAGS) $^ $(TFLM_LIBRARY) -lm -o $@

build/%.c.o: %.c $(HEADERS)
	mkdir -p $(@D)
	$(CC) -std=c99 $(CFLAGS) -Iedgehar -c $< -o $@

build/%.cc.o: %.cc $(HEADERS)
	mkdir -p $(@D)
	$(CXX) $(TFLM_FLAGS) $(CXXFLAGS) -Iedgehar -c $< -o $@

clean:
	rm -rf build

.PHONY: clean
