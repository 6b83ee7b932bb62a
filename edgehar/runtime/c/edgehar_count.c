/* Counts repetitions and steps. edgehar/runtime/counting/ defines the arithmetic and explains it, and gives
 * the same counts. Only a model that counts links this file. */
#include "edgehar_kernels.h"

#define RING 160
#define FINE 16 /* parts of a point, for periods */
#define KNEE 2048
#define MAGNITUDE 3 /* a point's last column */
#define OLDEST 1000
#define LEAST_CYCLES 3

#define UNLIKE 128 /* the mismatch of two stretches that have nothing in common */
#define NO_MATCH 1000
#define FIRST_MATCH 50
#define NEXT_MATCH 70

#define LEAST_BUMP 6
#define LEAST_STEPS 6

/* All zeros is the start of a stream. Ages are in points, and 0 is the newest. */
typedef struct {
    int8_t points[RING][4];
    int32_t sums[3], summed;
    int32_t head, filled;
    int32_t method, label; /* of the class that is being counted; the method is 0 if none is */
    int32_t doubted;       /* that class is not `known` at present */
    int32_t bout;          /* the class of the newest cycle */
    int32_t parted;        /* the cycles not yet shown belong to a new bout */
    uint32_t total, shown;
    int32_t age;    /* of the newest cycle */
    int32_t period; /* of the rhythm that is being followed, or 0 */
    int32_t match, match_age, until_search;
    int32_t unread, level, risen, run;
} counter_t;

typedef char counter_fits_its_memory[sizeof(counter_t) == EDGEHAR_COUNTER_BYTES ? 1 : -1];

static counter_t *counter_of(const edgehar_stream_t *stream)
{
    return (counter_t *)edgehar_counter_memory(stream);
}

static const uint16_t *rhythm_of(const edgehar_stream_t *stream, int32_t label)
{
    return stream->model->counting + EDGEHAR_COUNT_RHYTHMS + 2 * label;
}

/* Older points lie at higher indices. */
static const int8_t *point_at(const counter_t *counter, int32_t age)
{
    return counter->points[(counter->head + age) % RING];
}

/* Of the `width` points from age `newer` back, with those from age `older` back. */
static int32_t mismatch(const counter_t *counter, int32_t newer, int32_t older, int32_t width)
{
    const int magnitude = counter->method == EDGEHAR_COUNT_MAGNITUDE;
    const int8_t *end = (const int8_t *)(counter->points + RING);
    int32_t distance = 0, spread = 0, drift = 0;

    if (older + width > counter->filled) return NO_MATCH;
    for (int column = magnitude ? MAGNITUDE : 0; column < MAGNITUDE + magnitude; column++) {
        const int8_t *a = point_at(counter, newer), *b = point_at(counter, older);
        int32_t sum_a = 0, sum_b = 0;
        for (int32_t left = width; left; left--) {
            const int32_t x = a[column], y = b[column];
            sum_a += x, sum_b += y, spread += x * x + y * y, distance += (x - y) * (x - y);
            if ((a += 4) == end) a -= sizeof counter->points;
            if ((b += 4) == end) b -= sizeof counter->points;
        }
        spread -= (sum_a * sum_a + sum_b * sum_b) / width;
        drift += (sum_a - sum_b) * (sum_a - sum_b) / width;
    }
    const int32_t common = drift * 3 / 4 + width * 3 / 2;
    return (int32_t)((uint32_t)(distance - drift + common) * UNLIKE / (uint32_t)(spread + common));
}

/* How far before `age` the movement was the same, or 0. Of two good lags, the shorter is favoured. */
static int32_t best_lag(const counter_t *counter, int32_t age, int32_t period, int32_t longest, int32_t width,
                        int32_t limit)
{
    const int32_t shortest = period / (2 * FINE);
    int32_t best = 0, lowest = NO_MATCH, before = -1, here = -1;

    for (int32_t lag = shortest - 2; lag <= longest; lag++) {
        const int32_t after = mismatch(counter, age, age + lag + 1, width);
        const int32_t cost = here + 48 * FINE * lag / period;
        if (after == NO_MATCH) break;
        if (lag >= shortest && here <= before && here < after && here < limit && cost < lowest) {
            best = lag, lowest = cost;
        }
        before = here, here = after;
    }
    return best;
}

static int32_t template_width(int32_t period)
{
    return (13 * period + 8 * FINE) / (16 * FINE);
}

static void mark_cycles(counter_t *counter, uint32_t cycles, int32_t age)
{
    counter->total += cycles;
    counter->age = age;
    counter->match = NEXT_MATCH;
    counter->bout = counter->label;
}

/* Counts a repetition as soon as it is like the one before, and marks its place once that has peaked. */
static void follow(counter_t *counter)
{
    const int32_t match = mismatch(counter, 0, counter->age, template_width(counter->period));

    counter->total += match < NEXT_MATCH && counter->match == NEXT_MATCH;
    if (match < counter->match) counter->match = match, counter->match_age = 0;
    if (counter->match < NEXT_MATCH && counter->match_age > (5 * counter->period - 1) / (16 * FINE)) {
        counter->period += (FINE * (counter->age - counter->match_age) - counter->period) / 4;
        mark_cycles(counter, 0, counter->match_age);
    }
}

/* Looks for a rhythm, and counts its repetitions back to the newest that was counted. */
static void search(counter_t *counter, int32_t usual)
{
    const int32_t first = best_lag(counter, 0, usual, 9 * usual / (4 * FINE) + 1,
                                   (9 * usual + 4 * FINE) / (8 * FINE), FIRST_MATCH);
    const int32_t period = FINE * first;
    int32_t back = 0, repeats = 0;

    for (int32_t lag = first; lag && back + lag + first / 2 <= counter->age; repeats++) {
        back += lag;
        lag = best_lag(counter, back, period, 8 * first / 5, template_width(period), NEXT_MATCH);
    }
    if (!repeats) return;
    counter->parted |= counter->bout != counter->label;
    counter->period = FINE * back / repeats;
    const int32_t left = counter->filled - back;
    const int cut_off = counter->age == counter->filled && 2 * left >= 3 * first &&
                        left <= first + template_width(period) + 1;
    mark_cycles(counter, (uint32_t)(repeats + 1 + cut_off), 0);
}

static void count_repetitions(counter_t *counter, int32_t usual)
{
    if (2 * (counter->period + FINE) < usual || 4 * (counter->period - FINE) > 9 * usual) counter->period = 0;
    if (counter->period && counter->age >= counter->period / (2 * FINE)) follow(counter);
    if (counter->period && counter->match < NEXT_MATCH) return;
    if (!counter->doubted && !counter->until_search && 2 * FINE * counter->age > 3 * counter->period) {
        counter->until_search = usual / (4 * FINE) + 1;
        search(counter, usual);
    }
}

/* The magnitude's sum over `length` parts of a point, from `age` back. */
static int32_t area(const counter_t *counter, int32_t age, int32_t length)
{
    int32_t sum = 0;
    for (; length > 0; length -= FINE) {
        sum += point_at(counter, age++)[MAGNITUDE] * (length < FINE ? length : FINE);
    }
    return sum;
}

static void take_step(counter_t *counter, int32_t usual, int32_t age)
{
    const int32_t interval = FINE * (counter->age - age);
    int32_t period = counter->period ? counter->period : usual, steps = 1;

    if (8 * interval > 25 * period) {
        counter->run = 0, period = usual;
    } else {
        if (16 * interval > 25 * period) steps = 2; /* one was too soft to see */
        period = edgehar_clamp(period + (interval / steps - period) / 4, 2 * usual / 3, 7 * usual / 6);
    }
    counter->period = period;
    if (counter->run < LEAST_STEPS) {
        counter->run += steps;
        steps = counter->run < LEAST_STEPS ? 0 : counter->run;
    }
    mark_cycles(counter, (uint32_t)steps, age);
}

static void count_steps(counter_t *counter, int32_t usual)
{
    const int32_t half = usual / 2;
    int32_t age = edgehar_clamp(counter->unread, 0, counter->age);

    for (counter->unread = 0; age-- > 0;) {
        if (FINE * age + 3 * half > FINE * counter->filled) continue;
        const int32_t bump =
            3 * (area(counter, age, 2 * half) - area(counter, age, half)) - area(counter, age, 3 * half);
        counter->level += (bump < 0 ? -bump : bump) - counter->level / 16;
        if (bump > LEAST_BUMP * half && 32 * bump > counter->level) {
            counter->risen = 1;
        } else if (counter->risen && bump <= 0) {
            counter->risen = 0;
            take_step(counter, usual, age);
        }
    }
}

static int32_t window_points(const edgehar_stream_t *stream)
{
    const uint32_t points = stream->model->shape.window / stream->model->counting[EDGEHAR_COUNT_SPAN];
    return points < RING ? (int32_t)points : RING;
}

static void add_point(const edgehar_stream_t *stream, counter_t *counter)
{
    int32_t *mean = counter->sums;
    uint32_t square = 0;

    counter->head = (counter->head ? counter->head : RING) - 1;
    int8_t *point = counter->points[counter->head];
    for (int i = 0; i < 3; i++) {
        mean[i] /= 2 * counter->summed;
        square += (uint32_t)(mean[i] * mean[i]);
    }
    const int32_t size = edgehar_root(square);
    for (int i = 0; i < 3; i++) point[i] = (int8_t)(127 * mean[i] / (size + KNEE)), mean[i] = 0;
    point[MAGNITUDE] = (int8_t)(255 * size / (size + KNEE) - 128);

    counter->summed = 0;
    counter->filled += counter->filled < RING;
    counter->age += counter->age < OLDEST;
    counter->match_age += counter->match_age < OLDEST;
    counter->unread += counter->unread <= 3 * window_points(stream) / 2;
    counter->until_search -= counter->until_search > 0;
    if (counter->method == EDGEHAR_COUNT_STEPS) count_steps(counter, rhythm_of(stream, counter->label)[1]);
    else if (counter->method) count_repetitions(counter, rhythm_of(stream, counter->label)[1]);
}

void edgehar_count_sample(edgehar_stream_t *stream)
{
    const edgehar_shape_t *shape = &stream->model->shape;
    const uint16_t *table = stream->model->counting;
    counter_t *counter = counter_of(stream);

    for (int i = 0; i < 3; i++) {
        const uint32_t at = (table[EDGEHAR_COUNT_CHANNELS + i] + 1u) * shape->span - stream->until_frame;
        counter->sums[i] += shape->is_int8 ? EDGEHAR_AT(int16_t, stream, samples_at)[at]
                                           : edgehar_round(EDGEHAR_AT(float, stream, samples_at)[at]);
    }
    if (++counter->summed == table[EDGEHAR_COUNT_SPAN]) add_point(stream, counter);
}

void edgehar_count_samples(edgehar_stream_t *stream, const int32_t *counts, size_t samples)
{
    const uint16_t *table = stream->model->counting;
    const uint32_t channels = stream->model->shape.channels;
    counter_t *counter = counter_of(stream);

    for (; samples; samples--, counts += channels) {
        for (int i = 0; i < 3; i++) counter->sums[i] += counts[table[EDGEHAR_COUNT_CHANNELS + i]];
        if (++counter->summed == table[EDGEHAR_COUNT_SPAN]) add_point(stream, counter);
    }
}

void edgehar_count_decision(edgehar_stream_t *stream)
{
    counter_t *counter = counter_of(stream);
    const int32_t label = stream->decision.label, was_stepping = counter->method == EDGEHAR_COUNT_STEPS;
    const int goes_on = counter->shown && label == counter->label && !was_stepping;
    const int32_t method = stream->decision.known || goes_on ? rhythm_of(stream, label)[0] : 0;
    const int stepping = method == EDGEHAR_COUNT_STEPS;
    const int stale = counter->age > 2 * counter->period / FINE + window_points(stream);
    const int ends = !method || counter->parted || (stale && counter->total == counter->shown) ||
                     (label != counter->label && (stepping || was_stepping));

    if (ends && counter->shown) counter->total -= counter->shown, counter->shown = 0;
    else if (method && counter->total >= LEAST_CYCLES) counter->shown = counter->total;
    if (stale && !counter->shown) counter->total = 0;
    if (!method || stepping != was_stepping) counter->period = 0;
    if (!counter->method) counter->until_search = window_points(stream) / 6;
    counter->method = method, counter->label = label;
    counter->doubted = !stream->decision.known, counter->parted = 0;
    stream->decision.count = counter->shown;
}
