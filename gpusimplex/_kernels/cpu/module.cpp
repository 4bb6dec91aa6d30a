// The fused engine and the sweeps as a Python module. It is built once for each instruction set,
// as MODULE_NAME.
//
// Threads live for one call, so there is no pool for a fork to break.

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <future>
#include <memory>
#include <system_error>
#include <tuple>
#include <type_traits>
#include <vector>

#include "draft.hpp"
#include "job.hpp"

// The precision and the team come before all that is written in their words.
#include "lanes.hpp"
#include "team.hpp"

#include "../dense/given.hpp"
#include "sweeps.hpp"

namespace fused {
namespace {

class Launch {
public:
    Launch(const Batch& batch, bool drafts, double seconds, PyObject* report)
        : batch_(batch), drafts_(drafts), seconds_(seconds), report_(report) {}

    // Returns with a Python exception set if a signal's handler or `report` raised one.
    Status run(int threads) {
        const std::unique_ptr<Job> job = batch_.nonzeros == kNone
                                             ? make_dense_job(batch_, threads, drafts_)
                                             : make_sparse_job(batch_, threads);
        std::vector<std::future<void>> others;
        others.reserve(threads);
        Watch watch(reason_, seconds_, [this] { return poll(); });

        interpreter_ = PyEval_SaveThread();
        try {
            for (int thread = 1; thread < threads; ++thread) {
                others.push_back(std::async(std::launch::async, [&, thread] {
                    Watch own(reason_, seconds_);
                    job->work(thread, own, next_group_);
                }));
            }
        } catch (const std::exception&) {
            // The system has no more threads to give, so those that started do all the work.
        }
        job->work(0, watch, next_group_);
        for (std::future<void>& other : others) {
            while (other.wait_for(Watch::kPollInterval) != std::future_status::ready) watch.look();
        }
        PyEval_RestoreThread(interpreter_);
        return watch.reason();
    }

private:
    bool poll() {
        PyEval_RestoreThread(interpreter_);
        if (PyErr_CheckSignals() == 0 && report_ != Py_None) {
            const Count begun = std::min(next_group_ * batch_.group_size, batch_.count);
            Py_XDECREF(PyObject_CallFunction(report_, "L", begun));
        }
        const bool goes_on = !PyErr_Occurred();
        interpreter_ = PyEval_SaveThread();
        return goes_on;
    }

    const Batch batch_;
    const bool drafts_;
    const double seconds_;
    PyObject* const report_;
    PyThreadState* interpreter_ = nullptr;
    std::atomic<Status> reason_{kUnfinished};
    alignas(64) std::atomic<Count> next_group_{0};  // Apart, since every thread writes it.
};

// A converter for PyArg_ParseTuple.
int as_batch(PyObject* descriptor, void* batch) {
    char* bytes;
    Py_ssize_t size;
    if (PyBytes_AsStringAndSize(descriptor, &bytes, &size) != 0) return 0;
    if (size != sizeof(Batch)) {
        PyErr_SetString(PyExc_RuntimeError, "the compiled module is out of date: install again");
        return 0;
    }
    memcpy(batch, bytes, sizeof(Batch));
    return 1;
}

PyObject* python_solve(PyObject*, PyObject* arguments) {
    Batch batch;
    int threads, drafts;
    double seconds;
    PyObject* report;
    if (!PyArg_ParseTuple(arguments, "O&ipdO", as_batch, &batch, &threads, &drafts, &seconds,
                          &report)) {
        return nullptr;
    }
    try {
        const Status reason = Launch(batch, drafts, seconds, report).run(std::max(threads, 1));
        return PyErr_Occurred() ? nullptr : PyLong_FromLong(reason);
    } catch (const std::bad_alloc&) {
        return PyErr_NoMemory();
    }
}

PyObject* python_workspace_bytes(PyObject*, PyObject* arguments) {
    Batch batch{};
    batch.nonzeros = kNone;
    if (!PyArg_ParseTuple(arguments, "LL|LLL", &batch.rows, &batch.columns, &batch.nonzeros,
                          &batch.patch_size, &batch.method)) {
        return nullptr;
    }
    return PyLong_FromLongLong(batch.nonzeros == kNone ? dense_bytes(batch) : sparse_bytes(batch));
}

PyObject* python_draft_bytes(PyObject*, PyObject* arguments) {
    Batch batch{};
    if (!PyArg_ParseTuple(arguments, "LL", &batch.rows, &batch.columns)) return nullptr;
    return PyLong_FromLongLong(draft_bytes(batch));
}

// What a NumPy array's `__array_struct__` points to.
struct ArrayInterface {
    int version, axes;
    char kind;
    int itemsize, flags;
    const Py_ssize_t *shape, *strides;
    const char* data;
};

// `locate` of descriptor.py for NumPy arrays. In Python it takes longer than to solve a tiny LP.
PyObject* python_locate(PyObject*, PyObject* arguments) {
    static PyObject* const name = PyUnicode_InternFromString("__array_struct__");
    PyObject* arrays;
    const char* shared_axes;
    Py_ssize_t count;
    if (!PyArg_ParseTuple(arguments, "Oy#", &arrays, &shared_axes, &count)) return nullptr;
    PyObject* packed = PyBytes_FromStringAndSize(nullptr, count * sizeof(PerLp<const char>));
    if (!packed) return nullptr;
    auto* places = reinterpret_cast<PerLp<const char>*>(PyBytes_AsString(packed));
    for (Py_ssize_t index = 0; index < count; ++index) {
        places[index] = {};
        PyObject* array = PyList_GetItem(arrays, index);
        if (array == Py_None) continue;
        PyObject* capsule = array ? PyObject_GetAttr(array, name) : nullptr;
        const auto* found =
            capsule ? static_cast<ArrayInterface*>(PyCapsule_GetPointer(capsule, nullptr)) : nullptr;
        if (found) {
            Count stride = found->axes > shared_axes[index];
            for (int axis = 1; axis < found->axes; ++axis) stride *= found->shape[axis];
            places[index] = {found->data, stride};
        }
        Py_XDECREF(capsule);
        if (!found) {
            Py_DECREF(packed);
            return nullptr;
        }
    }
    return packed;
}

// An array comes as its address.
template <class Value>
Value from_python(PyObject* object) {
    if (!object) return {};
    if constexpr (std::is_pointer_v<Value>) return static_cast<Value>(PyLong_AsVoidPtr(object));
    else if constexpr (std::is_integral_v<Value>) return PyLong_AsLongLong(object);
    else return PyFloat_AsDouble(object);
}

template <class... Values>
PyObject* call_sweep(void (&sweep)(Values...), PyObject* arguments) {
    auto next = [&, index = 0]() mutable { return PyTuple_GetItem(arguments, index++); };
    const std::tuple<Values...> values{from_python<Values>(next())...};  // Braces keep the order.
    if (PyErr_Occurred()) return nullptr;
    PyThreadState* interpreter = PyEval_SaveThread();
    std::apply(sweep, values);
    PyEval_RestoreThread(interpreter);
    return Py_BuildValue("");
}

template <auto& kSweep>
PyObject* python_sweep(PyObject*, PyObject* arguments) {
    return call_sweep(kSweep, arguments);
}

PyObject* python_best_instruction_set(PyObject*, PyObject*) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        const bool has_avx512 = __builtin_cpu_supports("avx512f") &&
                                __builtin_cpu_supports("avx512dq") &&
                                __builtin_cpu_supports("avx512vl");
        return PyUnicode_FromString(has_avx512 ? "avx512" : "avx2");
    }
#endif
    return PyUnicode_FromString("baseline");
}

PyMethodDef methods[] = {
    {"solve", python_solve, METH_VARARGS,
     "solve(descriptor, threads, drafts, seconds, report) -> the status that stopped it, or -1"},
    {"workspace_bytes", python_workspace_bytes, METH_VARARGS,
     "workspace_bytes(rows, columns, nonzeros, patch_size, method) -> what one thread allocates"},
    {"draft_bytes", python_draft_bytes, METH_VARARGS,
     "draft_bytes(rows, columns) -> what it allocates besides, for drafts"},
    {"locate", python_locate, METH_VARARGS, "locate(arrays, shared_axes) -> a PerLp for each"},
    {"both_products", python_sweep<both_products>, METH_VARARGS, nullptr},
    {"balance_rows", python_sweep<balance_rows>, METH_VARARGS, nullptr},
    {"take_block", python_sweep<take_block>, METH_VARARGS, nullptr},
    {"best_instruction_set", python_best_instruction_set, METH_NOARGS,
     "The best build that this processor can run."},
    {nullptr, nullptr, 0, nullptr},
};

#define QUOTED(name) #name
#define NAME_OF(name) QUOTED(name)
#define JOINED(prefix, name) prefix##name
#define INITIALISER_OF(name) JOINED(PyInit_, name)

PyModuleDef module = {PyModuleDef_HEAD_INIT, NAME_OF(MODULE_NAME), nullptr, 0, methods,
                      nullptr, nullptr, nullptr, nullptr};

}  // namespace
}  // namespace fused

PyMODINIT_FUNC INITIALISER_OF(MODULE_NAME)() { return PyModuleDef_Init(&fused::module); }
