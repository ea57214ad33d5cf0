/* The C API of mckv, in C99. Each call has the contract of the C++ member that it is named after.
 *
 * Failure   A call that can fail returns a code, and `mckv_error_message` then gives the cause. It
 *           sets its results to NULL or zero, so that freeing them is always right. A NULL where a
 *           handle or a result is needed gives MCKV_INVALID_ARGUMENT. No exception leaves a call.
 * Lifetime  Arguments are copied before a call returns. Each handle is freed by its own function,
 *           which accepts NULL, and handles may be freed in any order.
 * Threads   A store, a keyspace, a snapshot and a report may be used by many threads at once; a
 *           batch, a cursor and a transaction by one at a time. Freeing a handle must be its last
 *           use.
 * Ranges    A range is the keys from `begin` up to but not including `end`. NULL is no bound. */
#ifndef MCKV_C_H
#define MCKV_C_H

#include <mckv/export.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* The PMEMobjpool and PMEMoid of <libpmemobj.h>. */
struct pmemobjpool;
struct pmemoid;

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Codes, bytes and times ---- */

typedef enum mckv_code {
  MCKV_OK,
  MCKV_NOT_FOUND,        /* The key is absent, or there is no store to open. */
  MCKV_CONFLICT,         /* A comparison or a transaction lost to another write. Try again. */
  MCKV_INVALID_ARGUMENT, /* The call can never succeed as made. Nothing changed. */
  MCKV_BUSY,             /* Another handle has the store open. */
  MCKV_NO_SPACE,         /* `max_bytes`, the file system or memory is exhausted. */
  MCKV_CORRUPTION,       /* Stored bytes failed a checksum. */
  MCKV_IO_ERROR,         /* The operating system refused or failed. */
  MCKV_UNSUPPORTED,      /* A newer format, a write to a read-only store, or use after fork. */
  MCKV_CLOSED            /* The handle, or the store behind it, is closed. */
} mckv_code;

/* Static text, such as "1.1.0" and "no_space". */
MCKV_EXPORT const char* mckv_version(void);
MCKV_EXPORT const char* mckv_code_name(mckv_code code);
/* The cause of this thread's latest code other than MCKV_OK, which the next one overwrites. Never
 * NULL; cut after 1,023 bytes. */
MCKV_EXPORT const char* mckv_error_message(void);

/* Past one of these a write gives MCKV_INVALID_ARGUMENT and changes nothing. */
#define MCKV_MAX_KEY_BYTES ((size_t)65535)
#define MCKV_MAX_VALUE_BYTES ((size_t)256 << 20)
#define MCKV_MAX_BATCH_BYTES ((size_t)1 << 30)

/* Bytes that someone else owns. `data` may be NULL if `size` is 0. */
typedef struct mckv_bytes {
  const void* data;
  size_t size;
} mckv_bytes;

/* The bytes of a string, without its NUL. */
static inline mckv_bytes mckv_text(const char* text) {
  const mckv_bytes bytes = {text, strlen(text)};
  return bytes;
}

/* A value that the caller owns. A NUL follows it, which `size` does not count. */
typedef struct mckv_buffer {
  char* data;
  size_t size;
} mckv_buffer;

/* Frees the value, and zeroes `*buffer`. */
MCKV_EXPORT void mckv_buffer_free(mckv_buffer* buffer);

/* Nanoseconds since 1970 by the system's clock, as in `mckv_now() + 60 * MCKV_SECOND`. */
typedef int64_t mckv_time;
#define MCKV_SECOND ((mckv_time)1000000000)
/* The expiry of a key that has none. */
#define MCKV_NEVER ((mckv_time)INT64_MAX)

MCKV_EXPORT mckv_time mckv_now(void);

/* ---- Opening and closing ---- */

typedef struct mckv_db mckv_db;

typedef enum mckv_medium { MCKV_MEDIUM_DETECT, MCKV_MEDIUM_PMEM, MCKV_MEDIUM_FILE } mckv_medium;
typedef enum mckv_shape { MCKV_SHAPE_TREE, MCKV_SHAPE_LIST, MCKV_SHAPE_DIFFERENTIAL } mckv_shape;

/* Start from `mckv_default_options()`. <mckv/options.h> explains each field. */
typedef struct mckv_options {
  bool create_if_missing;
  bool read_only;
  bool sync_writes;
  mckv_medium medium;
  mckv_shape shape;
  size_t root_bytes;
  uint64_t max_bytes;
  unsigned compaction_threads;
} mckv_options;

MCKV_EXPORT mckv_options mckv_default_options(void);

/* Opens the store in `directory`, or creates it. NULL `options` are the defaults. */
MCKV_EXPORT mckv_code mckv_open(const char* directory, const mckv_options* options, mckv_db** db);
/* Opens the store in `directory` for reading, beside a writer in any process or with none. Each
 * read sees every write that was acknowledged before it began. */
MCKV_EXPORT mckv_code mckv_follow(const char* directory, mckv_db** db);
/* Opens a store inside the application's pool, or creates one if `*anchor` is OID_NULL. `anchor`
 * must lie in `pool`, which must stay open until the store is closed. */
MCKV_EXPORT mckv_code mckv_attach(struct pmemobjpool* pool, struct pmemoid* anchor,
                                  const mckv_options* options, mckv_db** db);
/* Closes the store and frees the handle, whatever the code. */
MCKV_EXPORT mckv_code mckv_close(mckv_db* db);
/* Closes the store but keeps the handle, so other threads may still be using it: their calls finish
 * or give MCKV_CLOSED. `mckv_close` frees it afterwards. */
MCKV_EXPORT mckv_code mckv_shutdown(mckv_db* db);
/* Deletes a store that is not open, and nothing else in its directory or pool. */
MCKV_EXPORT mckv_code mckv_destroy(const char* directory);
MCKV_EXPORT mckv_code mckv_destroy_attached(struct pmemobjpool* pool, struct pmemoid* anchor);

/* ---- Keyspaces ---- */

/* A named set of keys, apart from all others in its store. A call that takes none means the default
 * one, whose name is empty. A handle gives MCKV_CLOSED once its keyspace is dropped. */
typedef struct mckv_keyspace mckv_keyspace;

/* The first creates the keyspace if need be. The second gives MCKV_NOT_FOUND instead. */
MCKV_EXPORT mckv_code mckv_keyspace_open(mckv_db* db, mckv_bytes name, mckv_keyspace** keyspace);
MCKV_EXPORT mckv_code mckv_keyspace_find(const mckv_db* db, mckv_bytes name,
                                         mckv_keyspace** keyspace);
/* Another handle, whose own writes give MCKV_UNSUPPORTED. Batches and transactions can name it. */
MCKV_EXPORT mckv_code mckv_keyspace_read_only(const mckv_keyspace* keyspace,
                                              mckv_keyspace** read_only);
/* Frees the handle, and leaves the keyspace. */
MCKV_EXPORT void mckv_keyspace_free(mckv_keyspace* keyspace);
/* The bytes last as long as the handle. */
MCKV_EXPORT mckv_bytes mckv_keyspace_name(const mckv_keyspace* keyspace);
/* Removes a keyspace and its keys, at a cost that does not depend on how many there are. */
MCKV_EXPORT mckv_code mckv_drop_keyspace(mckv_db* db, mckv_bytes name);

/* A NUL follows each name, which its `size` does not count. */
typedef struct mckv_names {
  const mckv_bytes* names;
  size_t count;
} mckv_names;

/* The names of the keyspaces, sorted, without the default one. */
MCKV_EXPORT mckv_code mckv_get_keyspaces(const mckv_db* db, mckv_names** names);
MCKV_EXPORT void mckv_names_free(mckv_names* names);

/* ---- Writing ---- */

/* The first clears any expiry. With the second the key is gone from `expires` on. */
MCKV_EXPORT mckv_code mckv_put(mckv_db* db, mckv_bytes key, mckv_bytes value);
MCKV_EXPORT mckv_code mckv_put_until(mckv_db* db, mckv_bytes key, mckv_bytes value,
                                     mckv_time expires);
/* MCKV_OK for an absent key. */
MCKV_EXPORT mckv_code mckv_erase(mckv_db* db, mckv_bytes key);
/* The cost of these two does not depend on how many keys they remove. */
MCKV_EXPORT mckv_code mckv_erase_range(mckv_db* db, const mckv_bytes* begin, const mckv_bytes* end);
MCKV_EXPORT mckv_code mckv_erase_prefix(mckv_db* db, mckv_bytes prefix);
/* Sets the key to `desired` if it is now `expected`, or gives MCKV_CONFLICT. NULL means absent. */
MCKV_EXPORT mckv_code mckv_compare_exchange(mckv_db* db, mckv_bytes key, const mckv_bytes* expected,
                                            const mckv_bytes* desired);

/* Maps a key's value to the next one; for both, NULL is absent. `*next` starts as `value`. What it
 * points to is copied after the function returns, so it belongs in `context` and not on the
 * function's stack. Any code but MCKV_OK ends the update with that code and changes nothing. It
 * must not close the store or longjmp. */
typedef mckv_code (*mckv_change)(void* context, const mckv_bytes* value, const mckv_bytes** next);

/* Changes the key atomically, and keeps its expiry. `change` runs with no lock held, and again if
 * the key is written meanwhile. */
MCKV_EXPORT mckv_code mckv_update(mckv_db* db, mckv_bytes key, mckv_change change, void* context);

/* The same writes, in a keyspace. */
MCKV_EXPORT mckv_code mckv_keyspace_put(const mckv_keyspace* keyspace, mckv_bytes key,
                                        mckv_bytes value);
MCKV_EXPORT mckv_code mckv_keyspace_put_until(const mckv_keyspace* keyspace, mckv_bytes key,
                                              mckv_bytes value, mckv_time expires);
MCKV_EXPORT mckv_code mckv_keyspace_erase(const mckv_keyspace* keyspace, mckv_bytes key);
MCKV_EXPORT mckv_code mckv_keyspace_erase_range(const mckv_keyspace* keyspace,
                                                const mckv_bytes* begin, const mckv_bytes* end);
MCKV_EXPORT mckv_code mckv_keyspace_erase_prefix(const mckv_keyspace* keyspace, mckv_bytes prefix);
MCKV_EXPORT mckv_code mckv_keyspace_compare_exchange(const mckv_keyspace* keyspace, mckv_bytes key,
                                                     const mckv_bytes* expected,
                                                     const mckv_bytes* desired);
MCKV_EXPORT mckv_code mckv_keyspace_update(const mckv_keyspace* keyspace, mckv_bytes key,
                                           mckv_change change, void* context);

/* Writes that `mckv_write` applies as one; later entries win. An entry that fails spoils the batch:
 * until `mckv_batch_clear`, later entries and `mckv_write` give its code and nothing is applied. So
 * it is enough to test the code of `mckv_write`. */
typedef struct mckv_batch mckv_batch;

MCKV_EXPORT mckv_code mckv_batch_create(mckv_batch** batch);
MCKV_EXPORT void mckv_batch_free(mckv_batch* batch);
MCKV_EXPORT mckv_code mckv_batch_put(mckv_batch* batch, mckv_bytes key, mckv_bytes value);
MCKV_EXPORT mckv_code mckv_batch_put_until(mckv_batch* batch, mckv_bytes key, mckv_bytes value,
                                           mckv_time expires);
MCKV_EXPORT mckv_code mckv_batch_erase(mckv_batch* batch, mckv_bytes key);
MCKV_EXPORT mckv_code mckv_batch_erase_range(mckv_batch* batch, const mckv_bytes* begin,
                                             const mckv_bytes* end);
MCKV_EXPORT mckv_code mckv_batch_erase_prefix(mckv_batch* batch, mckv_bytes prefix);
/* The same entries, in a keyspace. The batch can then be written only to the store that has it. */
MCKV_EXPORT mckv_code mckv_batch_put_in(mckv_batch* batch, const mckv_keyspace* keyspace,
                                        mckv_bytes key, mckv_bytes value);
MCKV_EXPORT mckv_code mckv_batch_put_until_in(mckv_batch* batch, const mckv_keyspace* keyspace,
                                              mckv_bytes key, mckv_bytes value, mckv_time expires);
MCKV_EXPORT mckv_code mckv_batch_erase_in(mckv_batch* batch, const mckv_keyspace* keyspace,
                                          mckv_bytes key);
MCKV_EXPORT mckv_code mckv_batch_erase_range_in(mckv_batch* batch, const mckv_keyspace* keyspace,
                                                const mckv_bytes* begin, const mckv_bytes* end);
MCKV_EXPORT mckv_code mckv_batch_erase_prefix_in(mckv_batch* batch, const mckv_keyspace* keyspace,
                                                 mckv_bytes prefix);
MCKV_EXPORT void mckv_batch_clear(mckv_batch* batch);
/* The number of entries, and what counts towards MCKV_MAX_BATCH_BYTES. */
MCKV_EXPORT size_t mckv_batch_size(const mckv_batch* batch);
MCKV_EXPORT size_t mckv_batch_size_bytes(const mckv_batch* batch);
MCKV_EXPORT mckv_code mckv_write(mckv_db* db, const mckv_batch* batch);

typedef enum mckv_entry_kind {
  MCKV_ENTRY_PUT,
  MCKV_ENTRY_ERASE,
  MCKV_ENTRY_ERASE_RANGE
} mckv_entry_kind;

typedef struct mckv_batch_entry {
  mckv_entry_kind kind;
  mckv_bytes keyspace;   /* Its name. */
  mckv_bytes key;        /* For a range, where it begins. */
  mckv_bytes value;      /* Of a put. */
  mckv_time expires;     /* Of a put. */
  const mckv_bytes* end; /* Where a range ends; NULL if it goes on to the last key. */
} mckv_batch_entry;

/* The entry lasts until the function returns. It must not change the batch or longjmp. */
typedef void (*mckv_entry_visitor)(void* context, const mckv_batch_entry* entry);

/* Calls `visit` with each entry, in order. It writes nothing, and fails as `mckv_write` would for a
 * batch that is spoiled or whose keyspaces are not in `db`. */
MCKV_EXPORT mckv_code mckv_inspect(const mckv_db* db, const mckv_batch* batch,
                                   mckv_entry_visitor visit, void* context);

/* ---- Reading ---- */

typedef struct mckv_cursor mckv_cursor;

/* `value` lasts until the function returns. It may use the store, but not close it or longjmp. */
typedef void (*mckv_visitor)(void* context, mckv_bytes value);

/* A copy of the key's value, or MCKV_NOT_FOUND. */
MCKV_EXPORT mckv_code mckv_get(const mckv_db* db, mckv_bytes key, mckv_buffer* value);
/* Calls `visit` once with the value where it lies, or gives MCKV_NOT_FOUND. */
MCKV_EXPORT mckv_code mckv_view(const mckv_db* db, mckv_bytes key, mckv_visitor visit,
                                void* context);
/* Reads `count` keys at one instant. `values[i]` is a copy of the value of `keys[i]`, or has NULL
 * `data` if that key is absent, which is no failure. `codes` may be NULL; if not, it gets each
 * key's own code. Returns the first failure; the keys that could be read still have their values.
 */
MCKV_EXPORT mckv_code mckv_multi_get(const mckv_db* db, const mckv_bytes* keys, size_t count,
                                     mckv_buffer* values, mckv_code* codes);
/* A cursor over a range, or over the keys with a prefix, at one instant. */
MCKV_EXPORT mckv_code mckv_cursor_create(const mckv_db* db, const mckv_bytes* begin,
                                         const mckv_bytes* end, mckv_cursor** cursor);
MCKV_EXPORT mckv_code mckv_prefix_cursor_create(const mckv_db* db, mckv_bytes prefix,
                                                mckv_cursor** cursor);
/* For listing keys: the cursor's value is empty, and large values are not read. */
MCKV_EXPORT mckv_code mckv_keys_cursor_create(const mckv_db* db, const mckv_bytes* begin,
                                              const mckv_bytes* end, mckv_cursor** cursor);
/* When the key expires, which may be MCKV_NEVER; or MCKV_NOT_FOUND. */
MCKV_EXPORT mckv_code mckv_expiry(const mckv_db* db, mckv_bytes key, mckv_time* expires);

typedef struct mckv_estimate {
  uint64_t keys;
  uint64_t bytes; /* Of those keys and their values. */
} mckv_estimate;

/* About how much a range holds, without a scan. */
MCKV_EXPORT mckv_code mckv_get_estimate(const mckv_db* db, const mckv_bytes* begin,
                                        const mckv_bytes* end, mckv_estimate* estimate);

/* The same reads, in a keyspace. */
MCKV_EXPORT mckv_code mckv_keyspace_get(const mckv_keyspace* keyspace, mckv_bytes key,
                                        mckv_buffer* value);
MCKV_EXPORT mckv_code mckv_keyspace_view(const mckv_keyspace* keyspace, mckv_bytes key,
                                         mckv_visitor visit, void* context);
MCKV_EXPORT mckv_code mckv_keyspace_multi_get(const mckv_keyspace* keyspace, const mckv_bytes* keys,
                                              size_t count, mckv_buffer* values, mckv_code* codes);
MCKV_EXPORT mckv_code mckv_keyspace_cursor_create(const mckv_keyspace* keyspace,
                                                  const mckv_bytes* begin, const mckv_bytes* end,
                                                  mckv_cursor** cursor);
MCKV_EXPORT mckv_code mckv_keyspace_prefix_cursor_create(const mckv_keyspace* keyspace,
                                                         mckv_bytes prefix, mckv_cursor** cursor);
MCKV_EXPORT mckv_code mckv_keyspace_keys_cursor_create(const mckv_keyspace* keyspace,
                                                       const mckv_bytes* begin,
                                                       const mckv_bytes* end, mckv_cursor** cursor);
MCKV_EXPORT mckv_code mckv_keyspace_expiry(const mckv_keyspace* keyspace, mckv_bytes key,
                                           mckv_time* expires);
MCKV_EXPORT mckv_code mckv_keyspace_get_estimate(const mckv_keyspace* keyspace,
                                                 const mckv_bytes* begin, const mckv_bytes* end,
                                                 mckv_estimate* estimate);

/* The store at one instant. Its reads are those above, and its cursors may outlive it. */
typedef struct mckv_snapshot mckv_snapshot;

MCKV_EXPORT mckv_code mckv_snapshot_create(const mckv_db* db, mckv_snapshot** snapshot);
/* Another snapshot of the same instant, which reads `keyspace`. */
MCKV_EXPORT mckv_code mckv_snapshot_in(const mckv_snapshot* snapshot, const mckv_keyspace* keyspace,
                                       mckv_snapshot** result);
MCKV_EXPORT void mckv_snapshot_free(mckv_snapshot* snapshot);
MCKV_EXPORT mckv_code mckv_snapshot_get(const mckv_snapshot* snapshot, mckv_bytes key,
                                        mckv_buffer* value);
MCKV_EXPORT mckv_code mckv_snapshot_view(const mckv_snapshot* snapshot, mckv_bytes key,
                                         mckv_visitor visit, void* context);
MCKV_EXPORT mckv_code mckv_snapshot_multi_get(const mckv_snapshot* snapshot, const mckv_bytes* keys,
                                              size_t count, mckv_buffer* values, mckv_code* codes);
MCKV_EXPORT mckv_code mckv_snapshot_cursor_create(const mckv_snapshot* snapshot,
                                                  const mckv_bytes* begin, const mckv_bytes* end,
                                                  mckv_cursor** cursor);
MCKV_EXPORT mckv_code mckv_snapshot_prefix_cursor_create(const mckv_snapshot* snapshot,
                                                         mckv_bytes prefix, mckv_cursor** cursor);
MCKV_EXPORT mckv_code mckv_snapshot_keys_cursor_create(const mckv_snapshot* snapshot,
                                                       const mckv_bytes* begin,
                                                       const mckv_bytes* end, mckv_cursor** cursor);
MCKV_EXPORT mckv_code mckv_snapshot_expiry(const mckv_snapshot* snapshot, mckv_bytes key,
                                           mckv_time* expires);
MCKV_EXPORT mckv_code mckv_snapshot_get_estimate(const mckv_snapshot* snapshot,
                                                 const mckv_bytes* begin, const mckv_bytes* end,
                                                 mckv_estimate* estimate);

/* A new cursor is not valid until a seek. Each move returns whether it is valid afterwards. */
MCKV_EXPORT void mckv_cursor_free(mckv_cursor* cursor);
MCKV_EXPORT bool mckv_cursor_seek_first(mckv_cursor* cursor);
MCKV_EXPORT bool mckv_cursor_seek_last(mckv_cursor* cursor);
/* To the first key not less than `key`, and to the last not greater. */
MCKV_EXPORT bool mckv_cursor_seek(mckv_cursor* cursor, mckv_bytes key);
MCKV_EXPORT bool mckv_cursor_seek_for_prev(mckv_cursor* cursor, mckv_bytes key);
MCKV_EXPORT bool mckv_cursor_next(mckv_cursor* cursor);
MCKV_EXPORT bool mckv_cursor_prev(mckv_cursor* cursor);
MCKV_EXPORT bool mckv_cursor_valid(const mckv_cursor* cursor);
/* Empty when not valid. The bytes last until the cursor moves or the store closes. */
MCKV_EXPORT mckv_bytes mckv_cursor_key(const mckv_cursor* cursor);
MCKV_EXPORT mckv_bytes mckv_cursor_value(const mckv_cursor* cursor);
/* As `mckv_expiry`, for the current key. */
MCKV_EXPORT mckv_code mckv_cursor_expiry(const mckv_cursor* cursor, mckv_time* expires);
/* Look at this after a loop: an error ends a walk just as the last key does. */
MCKV_EXPORT mckv_code mckv_cursor_status(const mckv_cursor* cursor);

/* ---- Transactions ---- */

/* Optimistic and serializable. It reads the instant of `mckv_begin` and its own writes. */
typedef struct mckv_transaction mckv_transaction;

MCKV_EXPORT mckv_code mckv_begin(mckv_db* db, mckv_transaction** transaction);
/* Aborts the transaction unless it has committed. */
MCKV_EXPORT void mckv_transaction_free(mckv_transaction* transaction);
MCKV_EXPORT mckv_code mckv_transaction_get(mckv_transaction* transaction, mckv_bytes key,
                                           mckv_buffer* value);
MCKV_EXPORT mckv_code mckv_transaction_expiry(mckv_transaction* transaction, mckv_bytes key,
                                              mckv_time* expires);
/* A cursor that sees the transaction's own writes. The commit checks the part of the range that it
 * has passed. It is used by the thread that uses the transaction, and is closed when that is over.
 */
MCKV_EXPORT mckv_code mckv_transaction_cursor_create(mckv_transaction* transaction,
                                                     const mckv_bytes* begin, const mckv_bytes* end,
                                                     mckv_cursor** cursor);
MCKV_EXPORT mckv_code mckv_transaction_prefix_cursor_create(mckv_transaction* transaction,
                                                            mckv_bytes prefix,
                                                            mckv_cursor** cursor);
/* A write that cannot be taken makes the commit fail. */
MCKV_EXPORT void mckv_transaction_put(mckv_transaction* transaction, mckv_bytes key,
                                      mckv_bytes value);
MCKV_EXPORT void mckv_transaction_put_until(mckv_transaction* transaction, mckv_bytes key,
                                            mckv_bytes value, mckv_time expires);
MCKV_EXPORT void mckv_transaction_erase(mckv_transaction* transaction, mckv_bytes key);
MCKV_EXPORT void mckv_transaction_erase_range(mckv_transaction* transaction,
                                              const mckv_bytes* begin, const mckv_bytes* end);
MCKV_EXPORT void mckv_transaction_erase_prefix(mckv_transaction* transaction, mckv_bytes prefix);

/* The same reads and writes, in a keyspace. */
MCKV_EXPORT mckv_code mckv_transaction_get_in(mckv_transaction* transaction,
                                              const mckv_keyspace* keyspace, mckv_bytes key,
                                              mckv_buffer* value);
MCKV_EXPORT mckv_code mckv_transaction_expiry_in(mckv_transaction* transaction,
                                                 const mckv_keyspace* keyspace, mckv_bytes key,
                                                 mckv_time* expires);
MCKV_EXPORT mckv_code mckv_transaction_cursor_create_in(mckv_transaction* transaction,
                                                        const mckv_keyspace* keyspace,
                                                        const mckv_bytes* begin,
                                                        const mckv_bytes* end,
                                                        mckv_cursor** cursor);
MCKV_EXPORT mckv_code mckv_transaction_prefix_cursor_create_in(mckv_transaction* transaction,
                                                               const mckv_keyspace* keyspace,
                                                               mckv_bytes prefix,
                                                               mckv_cursor** cursor);
MCKV_EXPORT void mckv_transaction_put_in(mckv_transaction* transaction,
                                         const mckv_keyspace* keyspace, mckv_bytes key,
                                         mckv_bytes value);
MCKV_EXPORT void mckv_transaction_put_until_in(mckv_transaction* transaction,
                                               const mckv_keyspace* keyspace, mckv_bytes key,
                                               mckv_bytes value, mckv_time expires);
MCKV_EXPORT void mckv_transaction_erase_in(mckv_transaction* transaction,
                                           const mckv_keyspace* keyspace, mckv_bytes key);
MCKV_EXPORT void mckv_transaction_erase_range_in(mckv_transaction* transaction,
                                                 const mckv_keyspace* keyspace,
                                                 const mckv_bytes* begin, const mckv_bytes* end);
MCKV_EXPORT void mckv_transaction_erase_prefix_in(mckv_transaction* transaction,
                                                  const mckv_keyspace* keyspace, mckv_bytes prefix);

/* Applies the writes as one, or gives MCKV_CONFLICT if a key has been written, added or erased
 * among those that were read. Either way the transaction is over, and is still to be freed. */
MCKV_EXPORT mckv_code mckv_transaction_commit(mckv_transaction* transaction);

/* ---- Upkeep ---- */

/* Told now and then, on the calling thread, how far a long call has come. It must not call into the
 * store or longjmp. Wherever one is taken it may be NULL. */
typedef void (*mckv_progress)(void* context, uint64_t done, uint64_t total);

/* Makes keys expire by `time` instead of the system's clock, until the next call. With NULL they go
   by that clock again. The time is stored. If it is set back, what was due stays gone. */
MCKV_EXPORT mckv_code mckv_set_time(mckv_db* db, const mckv_time* time);

/* Makes every acknowledged write survive power loss, on a medium that can. */
MCKV_EXPORT mckv_code mckv_sync(mckv_db* db);
/* Moves what the root holds into sorted runs. */
MCKV_EXPORT mckv_code mckv_flush(mckv_db* db);
/* Drops dead copies now, and gives their space back. */
MCKV_EXPORT mckv_code mckv_compact(mckv_db* db, mckv_progress progress, void* context);
/* The same for a range, and whatever is stored along with it. */
MCKV_EXPORT mckv_code mckv_compact_range(mckv_db* db, const mckv_bytes* begin,
                                         const mckv_bytes* end, mckv_progress progress,
                                         void* context);
MCKV_EXPORT mckv_code mckv_keyspace_compact_range(const mckv_keyspace* keyspace,
                                                  const mckv_bytes* begin, const mckv_bytes* end,
                                                  mckv_progress progress, void* context);
/* Copies one instant into a new store at `directory`, which must be absent or empty. */
MCKV_EXPORT mckv_code mckv_backup(const mckv_db* db, const char* directory, mckv_progress progress,
                                  void* context);

/* ---- Backups ---- */

/* A repository of many instants of one store. <mckv/backups.h> has each call's contract. */
typedef struct mckv_backups mckv_backups;

typedef struct mckv_backup_info {
  uint64_t id;
  mckv_time taken;
  uint64_t keys;
  uint64_t added_bytes;
  bool is_full;  /* It needs no earlier backup. */
  bool read_all; /* The whole store had to be read. */
} mckv_backup_info;

typedef struct mckv_backup_list {
  const mckv_backup_info* backups; /* Oldest first. */
  size_t count;
} mckv_backup_list;

/* The first creates the repository if there is none; the second gives MCKV_NOT_FOUND. */
MCKV_EXPORT mckv_code mckv_backups_open(const char* directory, mckv_backups** backups);
MCKV_EXPORT mckv_code mckv_backups_find(const char* directory, mckv_backups** backups);
MCKV_EXPORT void mckv_backups_free(mckv_backups* backups);
MCKV_EXPORT mckv_code mckv_backups_add(mckv_backups* backups, const mckv_db* db,
                                       mckv_progress progress, void* context,
                                       mckv_backup_info* info);
MCKV_EXPORT mckv_code mckv_backups_list(const mckv_backups* backups, mckv_backup_list** list);
MCKV_EXPORT void mckv_backup_list_free(mckv_backup_list* list);
MCKV_EXPORT mckv_code mckv_backups_verify(const mckv_backups* backups, mckv_progress progress,
                                          void* context);
MCKV_EXPORT mckv_code mckv_backups_restore(const mckv_backups* backups, uint64_t id,
                                           const char* directory, mckv_progress progress,
                                           void* context);
MCKV_EXPORT mckv_code mckv_backups_keep_last(mckv_backups* backups, size_t count);

/* One instant as a stream, to or from a file descriptor. */
MCKV_EXPORT mckv_code mckv_write_backup(const mckv_db* db, int descriptor, mckv_progress progress,
                                        void* context);
MCKV_EXPORT mckv_code mckv_restore_backup(int descriptor, const char* directory);

/* ---- Feeds ---- */

/* A stored position in a store's changes, and what one poll of it gave. <mckv/feed.h> has each
 * call's contract. */
typedef struct mckv_feed mckv_feed;
typedef struct mckv_changes mckv_changes;

typedef struct mckv_feed_lag {
  uint64_t changes;
  uint64_t erases;
  uint64_t held_bytes;
} mckv_feed_lag;

/* Creates the feed if there is none. */
MCKV_EXPORT mckv_code mckv_feed_open(mckv_db* db, mckv_bytes name, mckv_feed** feed);
MCKV_EXPORT void mckv_feed_free(mckv_feed* feed);
MCKV_EXPORT mckv_code mckv_get_feeds(const mckv_db* db, mckv_names** names);
MCKV_EXPORT mckv_code mckv_drop_feed(mckv_db* db, mckv_bytes name);
MCKV_EXPORT mckv_code mckv_feed_poll(mckv_feed* feed, uint32_t wait_milliseconds,
                                     mckv_changes** changes);
MCKV_EXPORT mckv_code mckv_feed_acknowledge(mckv_feed* feed, const mckv_changes* changes);
MCKV_EXPORT mckv_code mckv_feed_pass(mckv_feed* feed, const mckv_changes* changes);
MCKV_EXPORT mckv_code mckv_feed_get_lag(const mckv_feed* feed, mckv_feed_lag* lag);

MCKV_EXPORT bool mckv_changes_empty(const mckv_changes* changes);
MCKV_EXPORT bool mckv_changes_have_everything(const mckv_changes* changes);
MCKV_EXPORT mckv_code mckv_changes_for_each(const mckv_changes* changes, mckv_entry_visitor visit,
                                            void* context);
MCKV_EXPORT mckv_code mckv_changes_snapshot(const mckv_changes* changes, mckv_snapshot** snapshot);
MCKV_EXPORT void mckv_changes_free(mckv_changes* changes);

/* ---- Compression ---- */

typedef enum mckv_compression { MCKV_COMPRESSION_NONE, MCKV_COMPRESSION_ZSTD } mckv_compression;

/* Sets how a keyspace is stored, as a write. Merges act on it in the background, and `mckv_compact`
 * brings all that is left into line. */
MCKV_EXPORT mckv_code mckv_set_compression(mckv_db* db, mckv_compression compression);
MCKV_EXPORT mckv_code mckv_keyspace_set_compression(const mckv_keyspace* keyspace,
                                                    mckv_compression compression);
MCKV_EXPORT mckv_code mckv_get_compression(const mckv_db* db, mckv_compression* compression);
MCKV_EXPORT mckv_code mckv_keyspace_get_compression(const mckv_keyspace* keyspace,
                                                    mckv_compression* compression);

/* About how much space a keyspace would take if nothing were compressed, and how much it does. */
typedef struct mckv_footprint {
  uint64_t raw_bytes;
  uint64_t stored_bytes;
} mckv_footprint;

MCKV_EXPORT mckv_code mckv_get_footprint(const mckv_db* db, mckv_footprint* footprint);
MCKV_EXPORT mckv_code mckv_keyspace_get_footprint(const mckv_keyspace* keyspace,
                                                  mckv_footprint* footprint);

/* ---- Reports ---- */
/* <mckv/stats.h> and <mckv/recovery.h> explain the fields. A report owns all that it points to, and
 * does not depend on the store. */

typedef enum mckv_guarantee {
  MCKV_GUARANTEE_PROCESS_CRASH,
  MCKV_GUARANTEE_POWER_LOSS_AFTER_SYNC,
  MCKV_GUARANTEE_POWER_LOSS
} mckv_guarantee;

typedef struct mckv_stats {
  mckv_medium medium;
  mckv_guarantee guarantee;
  mckv_shape shape;
  uint64_t live_bytes, used_bytes, file_bytes, pinned_bytes;
  uint64_t nodes, depth, runs, snapshots;
  uint64_t user_bytes, written_bytes;
  double write_amplification;
  uint64_t compactions, stalls, stall_microseconds;
} mckv_stats;

/* All zero for a closed store, and for NULL. */
MCKV_EXPORT mckv_stats mckv_get_stats(const mckv_db* db);

typedef struct mckv_range {
  const mckv_bytes* begin;
  const mckv_bytes* end;
} mckv_range;

typedef struct mckv_run_info {
  uint64_t id;
  uint64_t size_bytes;
} mckv_run_info;

typedef struct mckv_edge_info {
  uint64_t to;
  mckv_range edgeset;
  bool link;
} mckv_edge_info;

typedef struct mckv_node_info {
  uint64_t id;
  bool in_dram;
  uint64_t size_bytes;
  const mckv_run_info* runs;
  size_t run_count;
  const mckv_edge_info* edges;
  size_t edge_count;
} mckv_node_info;

typedef struct mckv_graph {
  const mckv_node_info* nodes; /* The root first. */
  size_t node_count;
} mckv_graph;

MCKV_EXPORT mckv_code mckv_get_graph(const mckv_db* db, mckv_graph** graph);
MCKV_EXPORT void mckv_graph_free(mckv_graph* graph);

typedef struct mckv_fault {
  const char* file;
  uint64_t offset;
  mckv_range keys;
  const char* what;
} mckv_fault;

typedef struct mckv_check_report {
  const mckv_fault* faults;
  size_t fault_count; /* 0 for a sound store. */
  uint64_t nodes, runs, records, log_records, used_bytes;
  bool torn_tail;
} mckv_check_report;

/* Verifies a store, beside a writer or with none, and changes nothing. Damage is not a failure of
 * the call: it is in the report. */
MCKV_EXPORT mckv_code mckv_check(const char* directory, mckv_progress progress, void* context,
                                 mckv_check_report** report);
MCKV_EXPORT void mckv_check_report_free(mckv_check_report* report);

typedef struct mckv_recovery_report {
  mckv_check_report found;
  uint64_t keys;
  const mckv_range* lost;
  size_t lost_count;
  const mckv_range* stale;
  size_t stale_count;
} mckv_recovery_report;

/* Salvages all that can be read into a new store at `into`, and never alters `directory`. With a
 * NULL `into` it checks the store and, if it is sound, replays its log in place. */
MCKV_EXPORT mckv_code mckv_recover(const char* directory, const char* into, mckv_progress progress,
                                   void* context, mckv_recovery_report** report);
MCKV_EXPORT void mckv_recovery_report_free(mckv_recovery_report* report);

/* The same two for the store at `anchor` in an open pool. Those above also take the file of a pool
 * that is closed. */
MCKV_EXPORT mckv_code mckv_check_attached(struct pmemobjpool* pool, const struct pmemoid* anchor,
                                          mckv_progress progress, void* context,
                                          mckv_check_report** report);
MCKV_EXPORT mckv_code mckv_recover_attached(struct pmemobjpool* pool, struct pmemoid* anchor,
                                            const char* into, mckv_progress progress, void* context,
                                            mckv_recovery_report** report);

/* The ranges above are those of the default keyspace. The calls below also tell of the others. */

typedef struct mckv_keyspace_range {
  mckv_bytes keyspace;
  mckv_range keys;
} mckv_keyspace_range;

typedef struct mckv_keyspace_ranges {
  const mckv_keyspace_range* ranges;
  size_t count;
} mckv_keyspace_ranges;

typedef struct mckv_keyspace_graph {
  mckv_graph graph;
  const mckv_keyspace_ranges* const* edgesets; /* `edgesets[n][e]` is for edge `e` of node `n`. */
} mckv_keyspace_graph;

MCKV_EXPORT mckv_code mckv_get_keyspace_graph(const mckv_db* db, mckv_keyspace_graph** graph);
MCKV_EXPORT void mckv_keyspace_graph_free(mckv_keyspace_graph* graph);

/* A check fills in only `report.found` and `faults`. */
typedef struct mckv_keyspace_report {
  mckv_recovery_report report;
  const mckv_keyspace_ranges* faults; /* One for each of `report.found.faults`. */
  mckv_keyspace_ranges lost;
  mckv_keyspace_ranges stale;
  mckv_names names;
  mckv_names renamed;
  bool names_in_doubt;
} mckv_keyspace_report;

MCKV_EXPORT mckv_code mckv_check_keyspaces(const char* directory, mckv_progress progress,
                                           void* context, mckv_keyspace_report** report);
MCKV_EXPORT mckv_code mckv_recover_keyspaces(const char* directory, const char* into,
                                             mckv_progress progress, void* context,
                                             mckv_keyspace_report** report);
MCKV_EXPORT mckv_code mckv_check_attached_keyspaces(struct pmemobjpool* pool,
                                                    const struct pmemoid* anchor,
                                                    mckv_progress progress, void* context,
                                                    mckv_keyspace_report** report);
MCKV_EXPORT mckv_code mckv_recover_attached_keyspaces(struct pmemobjpool* pool,
                                                      struct pmemoid* anchor, const char* into,
                                                      mckv_progress progress, void* context,
                                                      mckv_keyspace_report** report);
MCKV_EXPORT void mckv_keyspace_report_free(mckv_keyspace_report* report);

#ifdef __cplusplus
}
#endif

#endif
