#pragma once

#include "engine/engine.h"
#include "graph/search.h"

namespace mckv::detail {

/// While one lives, its thread may read an open store.
class [[nodiscard]] Reading {
 public:
  explicit Reading(Engine& engine) : guard_(engine.graph().epochs()) { engine.require_open(); }
  template <class AnyStore>
  explicit Reading(AnyStore& store) : Reading(store.engine()) {}

 private:
  Epochs::Guard guard_;
};

/// What a search needs to see every write that is visible by now. Call it while reading.
inline AsOf present_of(Engine& engine) {
  engine.catch_up();
  return AsOf::present(engine.graph());
}

}  // namespace mckv::detail
