// Small runs that between them reach everything that the library does to its medium. Each takes a
// new machine, but for those that say otherwise.
#pragma once

#include "crash/trial.h"

namespace mckv::test {

/// From no directory to the first writes.
void create_and_write(Driver& driver);
/// Writes of every kind, sealing and flushing.
void append_and_flush(Driver& driver);
/// One thread begins a flush, and another ends it.
void hand_a_flush_over(Driver& driver);
/// Gives two tiers a guide, and a third a new one.
void make_guides(Driver& driver);
/// Trains a dictionary, then another in its place, and then turns compression off.
void pack_and_unpack(Driver& driver);
/// Builds a deep graph, and then erases it all.
void grow_and_shrink_graph(Driver& driver);
/// Fills the catalog's journal, with long keys.
void replace_journal(Driver& driver);
/// Adds a region, fills it and gives it back.
void grow_and_give_back(Driver& driver);
/// Adds two regions, and leaves a run and a log in the second. A part of other workloads.
void strand_in_new_regions(Driver& driver);
/// Empties two regions, gives them back, and uses one's number again.
void remove_regions(Driver& driver);
/// Makes a backup. The trial judges the copy.
void back_up(Driver& driver);
/// Begins a copy and gives it up, as a backup does that fails. The trial judges the copy.
void abandon_copy(Driver& driver);
/// On a fenced medium: stops one writer before its fence, while others write after it.
void overlap_writes(Driver& driver);
/// The first open for writing of a store whose header has version 1.
void upgrade(Driver& driver);
/// A short life with some of everything, to be crashed and then recovered from.
void live_briefly(Driver& driver);
/// On a machine that has crashed: opens the store, and reuses its free space at once.
void reopen_and_write(Driver& driver);

/// The same machine, on which the store is only followed. What that shows must not be taken back.
void follow_and_read(Driver& driver);
/// The same for an open with `read_only`.
void open_only_to_read(Driver& driver);

/// `recovery` after a crash at `point`: a power failure if there is `luck`, else a kill.
Trial record_recovery(const Trial& crashed, const Machine& machine, const Event& point,
                      const std::optional<Luck>& luck, unsigned keep_one_in = 1,
                      const Workload& recovery = reopen_and_write);

/// A power failure tears a large value, and after it the same value is put under another key.
Trial record_retry_of_torn_value();

}  // namespace mckv::test
