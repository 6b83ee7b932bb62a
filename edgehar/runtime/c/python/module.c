/* edgehar.runtime._native: the host layer as a Python type. _native.pyi has its interface. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <structmember.h>

#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <numpy/arrayobject.h>

#include "../edgehar_core.h"
#include "../host/host.h"

/* Below some tens of microseconds of work, handing the GIL over costs more than it frees. */
#define LONG_FOR_VECTORS 256 /* samples */
#define LONG_FOR_PLAIN 16
#define FEW_DECISIONS 8

#define AS_ROW(name, kind, value) {#name, kind},
static const struct {
    const char *name;
    edgehar_field_kind_t kind;
} FIELD[] = {EDGEHAR_DECISION_FIELDS(AS_ROW)};
enum { FIELDS = sizeof FIELD / sizeof *FIELD };

typedef struct {
    PyObject_HEAD
    edgehar_host_t *host;
    const edgehar_shape_t *shape;
    PyThread_type_lock lock; /* held by whichever push runs without the GIL, or is about to */
    size_t contenders;       /* threads that hold or want the lock; guarded by the GIL */
    size_t hop, long_push;
    unsigned long long missing;
    Py_ssize_t allowance; /* samples that `push` may still take */
    double rate_hz;
    PyObject *classes;
    PyTypeObject *prediction;
    Py_ssize_t slots[FIELDS]; /* where a Prediction keeps each field */
} Stream;

/* With no contenders, holding the GIL is enough. Between enter and leave, no Python code may run. */
static int enter(Stream *self, int without_gil, PyThreadState **state)
{
    if (!without_gil && !self->contenders) return 0;
    self->contenders++;
    *state = PyEval_SaveThread();
    PyThread_acquire_lock(self->lock, WAIT_LOCK);
    return 1;
}

static void leave(Stream *self, int locked, PyThreadState *state)
{
    if (locked) PyEval_RestoreThread(state);
    self->missing = edgehar_host_stream(self->host)->missing;
    if (!locked) return;
    PyThread_release_lock(self->lock);
    self->contenders--;
}

static void feed(Stream *self, const edgehar_samples_t *samples, edgehar_listener_t *listener, void *context)
{
    PyThreadState *state = NULL;
    const int locked = enter(self, samples->count >= self->long_push, &state);
    edgehar_host_push(self->host, samples, listener, context);
    leave(self, locked, state);
}

/* Subclasses are left to Python: a masked array, say, means more than its data. */
static int view_samples(const Stream *self, PyObject *object, edgehar_samples_t *samples)
{
    PyArrayObject *array = (PyArrayObject *)object;
    if (!PyArray_CheckExact(object)) return 0;

    const int type = PyArray_TYPE(array), axes = PyArray_NDIM(array);
    if ((type != NPY_FLOAT32 && type != NPY_FLOAT64) || !PyArray_ISNOTSWAPPED(array) || axes < 1 ||
        axes > 2 || PyArray_DIM(array, axes - 1) != (npy_intp)self->shape->channels) {
        return 0;
    }
    samples->data = PyArray_BYTES(array);
    samples->is_double = type == NPY_FLOAT64;
    samples->count = axes == 2 ? (size_t)PyArray_DIM(array, 0) : 1;
    samples->channel_stride = PyArray_STRIDE(array, axes - 1);
    samples->time_stride =
        axes == 2 ? PyArray_STRIDE(array, 0) : samples->channel_stride * PyArray_DIM(array, 0);
    return 1;
}

static size_t most_decisions(const Stream *self, const edgehar_samples_t *samples)
{
    return samples->count <= self->hop ? 1 : (samples->count - 1) / self->hop + 1;
}

typedef struct {
    edgehar_decision_t *decisions;
    float *scores;
    size_t count;
} Made;

static void keep_decision(const edgehar_stream_t *stream, void *context)
{
    Made *made = context;
    const size_t classes = stream->model->shape.classes;
    edgehar_decision_t *kept = &made->decisions[made->count];
    *kept = stream->decision;
    kept->scores = memcpy(made->scores + made->count++ * classes, kept->scores, classes * sizeof(float));
}

static inline PyObject *new_field(const Stream *self, edgehar_field_kind_t kind, double value,
                                  const float *scores)
{
    npy_intp classes = (npy_intp)self->shape->classes;
    switch (kind) {
    case EDGEHAR_FIELD_SAMPLES: return PyFloat_FromDouble(value / self->rate_hz);
    case EDGEHAR_FIELD_CLASS:
        return Py_NewRef(value < 0 ? Py_None : PyTuple_GET_ITEM(self->classes, (int)value));
    case EDGEHAR_FIELD_REAL: return PyFloat_FromDouble(value);
    case EDGEHAR_FIELD_FLAG: return Py_NewRef(value ? Py_True : Py_False);
    case EDGEHAR_FIELD_WHOLE: return PyLong_FromDouble(value);
    case EDGEHAR_FIELD_SCORES: break;
    }
    PyObject *array = PyArray_SimpleNew(1, &classes, NPY_FLOAT32);
    if (array) memcpy(PyArray_DATA((PyArrayObject *)array), scores, (size_t)classes * sizeof *scores);
    return array;
}

/* Fills the slots directly: a frozen dataclass's __init__ costs more than the whole network. */
static PyObject *new_prediction(const Stream *self, const edgehar_decision_t *decision)
{
    PyObject *prediction = self->prediction->tp_alloc(self->prediction, 0);
    const Py_ssize_t *slot = self->slots;

#define FILL_SLOT(name, kind, value)                                                                      \
    if (prediction &&                                                                                     \
        !(*(PyObject **)((char *)prediction + *slot++) = new_field(self, kind, value, decision->scores))) \
        Py_CLEAR(prediction);
    EDGEHAR_DECISION_FIELDS(FILL_SLOT)
    return prediction;
}

static PyObject *predict(Stream *self, const edgehar_samples_t *samples)
{
    edgehar_decision_t few_decisions[FEW_DECISIONS];
    float few_scores[32 * FEW_DECISIONS];
    Made made = {few_decisions, few_scores, 0};
    void *many = NULL;

    const size_t most = most_decisions(self, samples), row = self->shape->classes * sizeof(float);
    if (most > FEW_DECISIONS || most * row > sizeof few_scores) {
        if (!(many = PyMem_Calloc(most, sizeof *made.decisions + row))) return PyErr_NoMemory();
        made.decisions = many;
        made.scores = (float *)(made.decisions + most);
    }
    feed(self, samples, keep_decision, &made);

    PyObject *predictions = PyList_New((Py_ssize_t)made.count);
    for (size_t i = 0; predictions && i < made.count; i++) {
        PyObject *prediction = new_prediction(self, &made.decisions[i]);
        if (prediction) PyList_SET_ITEM(predictions, (Py_ssize_t)i, prediction);
        else Py_CLEAR(predictions);
    }
    if (many) PyMem_Free(many);
    return predictions;
}

static PyObject *refuse(const Stream *self)
{
    return PyErr_Format(PyExc_TypeError, "samples must be a float array [time, %u]", self->shape->channels);
}

static PyObject *stream_push(PyObject *object, PyObject *argument)
{
    Stream *self = (Stream *)object;
    edgehar_samples_t samples;
    if (!view_samples(self, argument, &samples) || (Py_ssize_t)samples.count > self->allowance)
        Py_RETURN_NONE;
    self->allowance -= (Py_ssize_t)samples.count;
    return predict(self, &samples);
}

static PyObject *stream_predictions(PyObject *object, PyObject *argument)
{
    Stream *self = (Stream *)object;
    edgehar_samples_t samples;
    return view_samples(self, argument, &samples) ? predict(self, &samples) : refuse(self);
}

typedef struct {
    void *columns[FIELDS];
    double rate_hz;
    size_t count;
} Table;

static const int COLUMN_TYPES[] = {
    [EDGEHAR_FIELD_SAMPLES] = NPY_FLOAT64, [EDGEHAR_FIELD_CLASS] = NPY_INTP,
    [EDGEHAR_FIELD_REAL] = NPY_FLOAT32,    [EDGEHAR_FIELD_SCORES] = NPY_FLOAT32,
    [EDGEHAR_FIELD_FLAG] = NPY_BOOL,       [EDGEHAR_FIELD_WHOLE] = NPY_INTP};

static void keep_row(const edgehar_stream_t *stream, void *context)
{
    Table *table = context;
    const edgehar_decision_t *decision = &stream->decision;
    const size_t row = table->count++, classes = stream->model->shape.classes;
    void **column = table->columns;

#define FILL_CELL(name, kind, value)                                                                     \
    if (kind == EDGEHAR_FIELD_SCORES)                                                                    \
        memcpy((float *)*column + row * classes, decision->scores, classes * sizeof(float));             \
    else if (kind == EDGEHAR_FIELD_SAMPLES) ((double *)*column)[row] = (double)(value) / table->rate_hz; \
    else if (kind == EDGEHAR_FIELD_REAL) ((float *)*column)[row] = (float)(value);                       \
    else if (kind == EDGEHAR_FIELD_FLAG) ((npy_bool *)*column)[row] = (npy_bool)(value);                 \
    else ((npy_intp *)*column)[row] = (npy_intp)(value);                                                 \
    column++;
    EDGEHAR_DECISION_FIELDS(FILL_CELL)
}

static PyObject *stream_columns(PyObject *object, PyObject *argument)
{
    Stream *self = (Stream *)object;
    edgehar_samples_t samples;
    Table table = {{NULL}, self->rate_hz, 0};

    if (!view_samples(self, argument, &samples)) return refuse(self);
    npy_intp size[2] = {(npy_intp)most_decisions(self, &samples), (npy_intp)self->shape->classes};
    PyObject *arrays = PyList_New(FIELDS);
    for (int i = 0; arrays && i < FIELDS; i++) {
        PyObject *array = PyArray_SimpleNew(FIELD[i].kind == EDGEHAR_FIELD_SCORES ? 2 : 1, size,
                                            COLUMN_TYPES[FIELD[i].kind]);
        if (array) table.columns[i] = PyArray_DATA((PyArrayObject *)array);
        if (!array || PyList_SetItem(arrays, i, array)) Py_CLEAR(arrays);
    }
    if (arrays) feed(self, &samples, keep_row, &table);
    for (int i = 0; arrays && i < FIELDS; i++) {
        PyObject *filled = PySequence_GetSlice(PyList_GET_ITEM(arrays, i), 0, (Py_ssize_t)table.count);
        if (!filled || PyList_SetItem(arrays, i, filled)) Py_CLEAR(arrays);
    }
    return arrays;
}

typedef struct {
    int64_t *ends;
    float *logits, *embeddings;
    size_t count;
} Outputs;

static void keep_outputs(const edgehar_stream_t *stream, void *context)
{
    Outputs *out = context;
    const edgehar_shape_t *shape = &stream->model->shape;
    out->ends[out->count] = (int64_t)stream->decision.end;
    edgehar_logits(stream, out->logits + out->count * shape->classes);
    if (out->embeddings) edgehar_embedding(stream, out->embeddings + out->count * shape->embedding_width);
    out->count++;
}

static PyObject *stream_logits(PyObject *object, PyObject *args, PyObject *keywords)
{
    static char *names[] = {"samples", "embedding", NULL};
    Stream *self = (Stream *)object;
    PyObject *argument, *arrays[3] = {NULL, NULL, NULL}, *result = NULL;
    edgehar_samples_t samples;
    int embedding = 0, ready = 1;

    if (!PyArg_ParseTupleAndKeywords(args, keywords, "O|p", names, &argument, &embedding)) return NULL;
    if (!view_samples(self, argument, &samples)) return refuse(self);
    const npy_intp widths[3] = {1, (npy_intp)self->shape->classes, (npy_intp)self->shape->embedding_width};
    for (int i = 0; ready && i < 2 + embedding; i++) {
        npy_intp size[2] = {(npy_intp)most_decisions(self, &samples), widths[i]};
        ready = (arrays[i] = PyArray_SimpleNew(i ? 2 : 1, size, i ? NPY_FLOAT32 : NPY_INT64)) != NULL;
    }
    if (ready) {
        Outputs out = {PyArray_DATA((PyArrayObject *)arrays[0]), PyArray_DATA((PyArrayObject *)arrays[1]),
                       embedding ? PyArray_DATA((PyArrayObject *)arrays[2]) : NULL, 0};
        feed(self, &samples, keep_outputs, &out);
        for (int i = 0; ready && i < 2 + embedding; i++) {
            Py_SETREF(arrays[i], PySequence_GetSlice(arrays[i], 0, (Py_ssize_t)out.count));
            ready = arrays[i] != NULL;
        }
    }
    if (ready) result = PyTuple_Pack(3, arrays[0], arrays[1], embedding ? arrays[2] : Py_None);
    for (int i = 0; i < 3; i++) Py_XDECREF(arrays[i]);
    return result;
}

static PyObject *stream_reset(PyObject *object, PyObject *Py_UNUSED(nothing))
{
    Stream *self = (Stream *)object;
    PyThreadState *state = NULL;
    const int locked = enter(self, 0, &state);
    edgehar_host_reset(self->host);
    leave(self, locked, state);
    Py_RETURN_NONE;
}

static int to_uint32(PyObject *number, void *result)
{
    const long long value = PyLong_AsLongLong(number);
    *(uint32_t *)result = (uint32_t)value;
    if (value >= 0 && value <= UINT32_MAX) return 1;
    if (!PyErr_Occurred()) PyErr_SetString(PyExc_ValueError, "a count of samples must be from 0 to 2^32 - 1");
    return 0;
}

static PyObject *stream_gap(PyObject *object, PyObject *argument)
{
    Stream *self = (Stream *)object;
    PyThreadState *state = NULL;
    uint32_t lost;
    if (!to_uint32(argument, &lost)) return NULL;
    const int locked = enter(self, 0, &state);
    edgehar_host_gap(self->host, lost);
    leave(self, locked, state);
    Py_RETURN_NONE;
}

/* A field that Prediction has and this file does not fill would be missing from every result. */
static int find_slots(Stream *self)
{
    int found = self->prediction->tp_basicsize == sizeof(PyObject) + FIELDS * sizeof(PyObject *);
    for (int i = 0; found && i < FIELDS; i++) {
        PyObject *slot = PyObject_GetAttrString((PyObject *)self->prediction, FIELD[i].name);
        found = slot && Py_IS_TYPE(slot, &PyMemberDescr_Type);
        if (found) self->slots[i] = ((PyMemberDescrObject *)slot)->d_member->offset;
        Py_XDECREF(slot);
    }
    if (!found)
        PyErr_SetString(PyExc_ValueError, "the extension is of another version; install edgehar again");
    return found;
}

static PyObject *stream_new(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    static char *names[] = {"file",    "hop",     "gains",      "order",  "kernels",
                            "classes", "rate_hz", "prediction", "smooth", NULL};
    PyObject *file, *gains, *order, *classes, *prediction;
    const char *kernels, *error = NULL;
    uint32_t hop;
    double rate_hz;
    int smooth = 0;

    if (!PyArg_ParseTupleAndKeywords(args, keywords, "SO&SSzO!dO!|p", names, &file, to_uint32, &hop, &gains,
                                     &order, &kernels, &PyTuple_Type, &classes, &rate_hz, &PyType_Type,
                                     &prediction, &smooth)) {
        return NULL;
    }
    Stream *self = (Stream *)type->tp_alloc(type, 0);
    if (!self) return NULL;
    self->classes = Py_NewRef(classes);
    self->prediction = (PyTypeObject *)Py_NewRef(prediction);
    self->rate_hz = rate_hz;
    self->allowance = PY_SSIZE_T_MAX;
    self->lock = PyThread_allocate_lock();

    const size_t channels = (size_t)PyBytes_GET_SIZE(gains) / sizeof(float);
    if (!self->lock) {
        error = "memory ran out";
    } else if (!channels || (size_t)PyBytes_GET_SIZE(order) != channels * sizeof(uint16_t)) {
        error = "the gains and the order of the channels differ in length";
    } else {
        self->host = edgehar_host_open(PyBytes_AS_STRING(file), (size_t)PyBytes_GET_SIZE(file), hop, channels,
                                       (const void *)PyBytes_AS_STRING(gains),
                                       (const void *)PyBytes_AS_STRING(order), kernels, &error);
    }
    if (self->host) {
        if (!smooth) edgehar_host_unsmoothed(self->host);
        self->shape = &edgehar_host_stream(self->host)->model->shape;
        self->hop = edgehar_host_stream(self->host)->hop;
        self->long_push =
            strcmp(edgehar_host_kernels_in_use(self->host), "plain") ? LONG_FOR_VECTORS : LONG_FOR_PLAIN;
        if ((size_t)PyTuple_GET_SIZE(classes) != self->shape->classes)
            error = "its classes and outputs differ in number";
    }
    if (error) PyErr_SetString(PyExc_ValueError, error);
    if (error || !find_slots(self)) Py_CLEAR(self);
    return (PyObject *)self;
}

static void stream_dealloc(PyObject *object)
{
    Stream *self = (Stream *)object;
    edgehar_host_close(self->host);
    if (self->lock) PyThread_free_lock(self->lock);
    Py_XDECREF(self->classes);
    Py_XDECREF(self->prediction);
    Py_TYPE(object)->tp_free(object);
}

static PyObject *stream_kernels(PyObject *object, void *Py_UNUSED(closure))
{
    return PyUnicode_FromString(edgehar_host_kernels_in_use(((Stream *)object)->host));
}

static PyObject *stream_died(PyObject *object, void *Py_UNUSED(closure))
{
    Stream *self = (Stream *)object;
    PyThreadState *state = NULL;
    const Py_ssize_t count = self->shape->members ? (Py_ssize_t)self->shape->channels : 0;
    PyObject *flags = PyBytes_FromStringAndSize(NULL, count);
    if (!flags) return NULL;

    const int locked = enter(self, 0, &state);
    const edgehar_pulse_t *pulses = EDGEHAR_AT(edgehar_pulse_t, edgehar_host_stream(self->host), pulses_at);
    for (Py_ssize_t i = 0; i < count; i++) PyBytes_AS_STRING(flags)[i] = (char)pulses[i].died;
    leave(self, locked, state);
    return flags;
}

static PyObject *kernels(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(nothing))
{
    PyObject *names = PyList_New(0);
    const char *text;
    for (size_t i = 0; names && (text = edgehar_host_kernels(i)) != NULL; i++) {
        PyObject *name = PyUnicode_FromString(text);
        if (!name || PyList_Append(names, name)) Py_CLEAR(names);
        Py_XDECREF(name);
    }
    return names;
}

static PyMethodDef stream_methods[] = {
    {"push", stream_push, METH_O, NULL},
    {"predictions", stream_predictions, METH_O, NULL},
    {"columns", stream_columns, METH_O, NULL},
    {"logits", (PyCFunction)(void (*)(void))stream_logits, METH_VARARGS | METH_KEYWORDS, NULL},
    {"reset", stream_reset, METH_NOARGS, NULL},
    {"gap", stream_gap, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

static PyMemberDef stream_members[] = {
    {"missing", T_ULONGLONG, offsetof(Stream, missing), READONLY, NULL},
    {"allowance", T_PYSSIZET, offsetof(Stream, allowance), 0, NULL},
    {NULL, 0, 0, 0, NULL},
};

static PyGetSetDef stream_properties[] = {
    {"died", stream_died, NULL, NULL, NULL},
    {"kernels", stream_kernels, NULL, NULL, NULL},
    {NULL, NULL, NULL, NULL, NULL},
};

static PyTypeObject stream_type = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "edgehar.runtime._native.Stream",
    .tp_basicsize = sizeof(Stream),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = stream_new,
    .tp_dealloc = stream_dealloc,
    .tp_methods = stream_methods,
    .tp_members = stream_members,
    .tp_getset = stream_properties,
};

#include "long_signal.h" /* last, so that its pragma leaves the code above alone */

static PyMethodDef functions[] = {
    {"interpolated", interpolated, METH_VARARGS, NULL},
    {"decimated", decimated, METH_VARARGS, NULL},
    {"kernels", kernels, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "edgehar.runtime._native", .m_size = -1,
                                 .m_methods = functions};

PyMODINIT_FUNC PyInit__native(void)
{
    if (_import_array() < 0) return NULL;
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddType(module, &stream_type)) Py_CLEAR(module);
    return module;
}
