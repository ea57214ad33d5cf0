// What the stores of this folder's tests hold. Each function that checks throws if it is not so.
#pragma once

#include <mckv/db.h>

namespace mckv::test {

/// Writes the first era or the second, each with every kind of record. The second overwrites and
/// erases parts of the first.
void write_era(Db& db, unsigned era);

/// Writes numbered batches after the first era. If `dies`, the process is killed among them.
void write_tail(Db& db, bool dies);

/// The store holds its first `eras` and the acknowledged part of the tail, and nothing else.
void check_eras(const Db& db, unsigned eras);

/// A key of each length that leaves `part` when divided by `parts`. All of them come to 2 GiB.
void write_key_lengths(Db& db, std::size_t part, std::size_t parts);
void check_key_lengths(const Db& db, std::size_t part, std::size_t parts);

}  // namespace mckv::test
