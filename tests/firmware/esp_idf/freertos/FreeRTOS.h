/* The headers of this folder stand in for the little of ESP-IDF that the example uses. */
#pragma once
#include <stddef.h>
#include <stdint.h>

typedef uint32_t TickType_t;
