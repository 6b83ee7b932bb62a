#pragma once
struct device {
    int is_ready;
};
extern const struct device zephyr_console, accel0;

#define DT_CHOSEN(name) name
#define DT_ALIAS(name) name
#define DEVICE_DT_GET(node) (&node)
#define DEVICE_DT_GET_OR_NULL(node) (&node)
#define device_is_ready(device) ((device)->is_ready)
