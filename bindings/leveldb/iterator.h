#pragma once

#include <leveldb/iterator.h>
#include <mckv/cursor.h>

#include <memory>

#include "log.h"

namespace mckv::adapter {

/// An iterator that moves `cursor`, or that has only its failure. The first error that it meets
/// stays in its status, and `log` hears of it: some programs, plyvel among them, take an iterator
/// that is not valid to be at the end.
leveldb::Iterator* new_iterator(Result<Cursor> cursor, std::shared_ptr<const Log> log);

}  // namespace mckv::adapter
