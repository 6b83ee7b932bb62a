/* The two loops that days of signal spend their time in. Each gives the very bits of its definition in
 * edgehar/runtime/input, which serves where the extension was not built. Only module.c includes this. */
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(__GNUC__)
#pragma GCC optimize("fp-contract=off")
#endif

#define WIDEST_CURVE 2.5 /* steps */

static double larger(double one, double other)
{
    return one > other ? one : other;
}

/* `interpolated` of interpolation.py. values is [channel][row], and out is [channel][count]. */
static void interpolate(const double *places, const float *values, npy_intp rows, npy_intp channels,
                        double first, npy_intp count, float *out)
{
    npy_intp after = 0;
    for (npy_intp i = 0; i < count; i++) {
        const double wanted = first + (double)i;
        while (after < rows && places[after] <= wanted) after++;
        const npy_intp a = after > 1 ? after - 2 : 0, b = after > 0 ? after - 1 : 0;
        const npy_intp c = after < rows ? after : rows - 1, d = after + 1 < rows ? after + 1 : rows - 1;
        const double width = larger(places[c] - places[b], 1e-9), t = larger((wanted - places[b]) / width, 0);
        const double bend = t * (1 - t) * (width < WIDEST_CURVE);
        const float rise = (float)(t + bend * (2 * t - 1));
        const float early = (float)(bend * (1 - t) * width / larger(places[c] - places[a], width));
        const float late = (float)(bend * (0 - t) * width / larger(places[d] - places[b], width));
        for (npy_intp channel = 0; channel < channels; channel++) {
            const float *v = values + channel * rows;
            const float bends = (v[c] - v[a]) * early + (v[d] - v[b]) * late;
            out[channel * count + i] = t == 0 ? v[b] : v[b] + rise * (v[c] - v[b]) + bends;
        }
    }
}

/* Four taps at once, in their order, so that each sum is loaded and stored a quarter as often. */
static void add_taps(float *restrict sums, npy_intp count, const float *const *seen, const float *weights)
{
    const float *a = seen[0], *b = seen[1], *c = seen[2], *d = seen[3];
    const float wa = weights[0], wb = weights[1], wc = weights[2], wd = weights[3];
    for (npy_intp i = 0; i < count; i++) sums[i] = sums[i] + a[i] * wa + b[i] * wb + c[i] * wc + d[i] * wd;
}

/* One channel of `decimated` of resampling.py. Every step-th sample is first laid side by side in a row of
 * `combs`, [step][width], so that the compiler can work on many sums at once. */
static void decimate(const float *held, npy_intp length, const float *weights, npy_intp taps, npy_intp step,
                     float *combs, npy_intp width, npy_intp count, float *restrict sums)
{
    for (npy_intp row = 0; row < step; row++) {
        float *comb = combs + row * width;
        for (npy_intp i = 0, at = row; i < width; i++, at += step) comb[i] = at < length ? held[at] : 0;
    }
    for (npy_intp i = 0; i < count; i++) sums[i] = -0.0f;
    npy_intp tap = 0;
    for (; tap + 4 <= taps; tap += 4) {
        const float *seen[4];
        for (int k = 0; k < 4; k++) seen[k] = combs + (tap + k) % step * width + (tap + k) / step;
        add_taps(sums, count, seen, weights + tap);
    }
    for (; tap < taps; tap++) {
        const float *seen = combs + tap % step * width + tap / step, weight = weights[tap];
        for (npy_intp i = 0; i < count; i++) sums[i] += seen[i] * weight;
    }
}

static PyArrayObject *dense(PyObject *given, int type, int axes)
{
    return (PyArrayObject *)PyArray_FROMANY(given, type, axes, axes, NPY_ARRAY_IN_ARRAY);
}

static PyArrayObject *new_signal(npy_intp channels, npy_intp count)
{
    npy_intp shape[] = {channels, count};
    return (PyArrayObject *)PyArray_SimpleNew(2, shape, NPY_FLOAT32);
}

static PyObject *interpolated(PyObject *module, PyObject *arguments)
{
    PyObject *given_places, *given_values;
    double first;
    Py_ssize_t count;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "OOdn", &given_places, &given_values, &first, &count)) return NULL;

    PyArrayObject *places = dense(given_places, NPY_FLOAT64, 1), *out = NULL;
    PyArrayObject *values = places ? dense(given_values, NPY_FLOAT32, 2) : NULL;
    if (values && (!PyArray_DIM(places, 0) || PyArray_DIM(places, 0) != PyArray_DIM(values, 1))) {
        PyErr_SetString(PyExc_ValueError, "there must be one place for each row, and at least one");
    } else if (values && (out = new_signal(PyArray_DIM(values, 0), count)) != NULL) {
        interpolate(PyArray_DATA(places), PyArray_DATA(values), PyArray_DIM(values, 1),
                    PyArray_DIM(values, 0), first, count, PyArray_DATA(out));
    }
    Py_XDECREF(places);
    Py_XDECREF(values);
    return (PyObject *)out;
}

static PyObject *decimated(PyObject *module, PyObject *arguments)
{
    PyObject *given_held, *given_weights;
    Py_ssize_t step, count;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "OOnn", &given_held, &given_weights, &step, &count)) return NULL;
    if (step < 1 || count < 0) return PyErr_Format(PyExc_ValueError, "the step or the count is out of range");

    PyArrayObject *held = dense(given_held, NPY_FLOAT32, 2), *combs = NULL, *out = NULL;
    PyArrayObject *weights = held ? dense(given_weights, NPY_FLOAT32, 1) : NULL;
    if (weights) combs = new_signal(step, count + PyArray_DIM(weights, 0) / step + 1);
    if (combs) out = new_signal(PyArray_DIM(held, 0), count);
    for (npy_intp channel = 0; out && channel < PyArray_DIM(held, 0); channel++) {
        decimate(PyArray_GETPTR2(held, channel, 0), PyArray_DIM(held, 1), PyArray_DATA(weights),
                 PyArray_DIM(weights, 0), step, PyArray_DATA(combs), PyArray_DIM(combs, 1), count,
                 PyArray_GETPTR2(out, channel, 0));
    }
    Py_XDECREF(held);
    Py_XDECREF(weights);
    Py_XDECREF(combs);
    return (PyObject *)out;
}
