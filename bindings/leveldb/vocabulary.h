// Between LevelDB's vocabulary and mckv's.
#pragma once

#include <leveldb/slice.h>
#include <leveldb/status.h>
#include <mckv/status.h>

#include <string_view>

namespace mckv::adapter {

inline std::string_view view_of(const leveldb::Slice& slice) {
  return {slice.data(), slice.size()};
}

/// Its data is never null, as in LevelDB.
inline leveldb::Slice slice_of(std::string_view view) {
  return view.empty() ? leveldb::Slice() : leveldb::Slice(view.data(), view.size());
}

/// LevelDB reports a held lock and a full disk as I/O errors.
inline leveldb::Status converted(const Status& status) {
  switch (status.code()) {
    case Code::ok:
      return {};
    case Code::not_found:
      return leveldb::Status::NotFound(status.message());
    case Code::invalid_argument:
      return leveldb::Status::InvalidArgument(status.message());
    case Code::corruption:
      return leveldb::Status::Corruption(status.message());
    case Code::unsupported:
      return leveldb::Status::NotSupported(status.message());
    default:
      return leveldb::Status::IOError(status.message());
  }
}

}  // namespace mckv::adapter
