// mckv._native. Its classes are the bases of those in the Python package, which documents them.
#include "handles.h"

PYBIND11_MODULE(_native, module) {
  pybind11::options options;
  options.disable_function_signatures();
  module.attr("version") = mckv::version();
  mckv::python::load_errors();
  mckv::python::define_rows(module);
  mckv::python::define_readers(module);
  mckv::python::define_store(module);
  mckv::python::define_writes(module);
  mckv::python::define_changes(module);
}
