/* The headers of this folder stand in for the little of Zephyr that the example uses. */
#pragma once
#include <stdint.h>
#include <stdlib.h>

struct k_msgq {
    int length;
};
#define K_MSGQ_DEFINE(name, item_bytes, items, alignment) struct k_msgq name = {items}
#define K_NO_WAIT 0
#define k_panic() abort()

int k_msgq_put(struct k_msgq *queue, const void *item, int wait);
int k_msgq_get(struct k_msgq *queue, void *item, int wait);
int64_t k_uptime_get(void);
int32_t k_msleep(int32_t milliseconds);
