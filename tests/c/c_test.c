/* The C API, from C99. Runs the case named by its argument, in the current directory. */
#define _XOPEN_SOURCE 700 /* NOLINT(readability-identifier-naming) */

#include <dirent.h>
#include <fcntl.h>
#include <libpmemobj.h>
#include <mckv/c.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

__attribute__((noreturn)) static void fail_at(int line, const char* what) {
  fprintf(stderr, "line %d: %s\nlatest message: %s\n", line, what, mckv_error_message());
  abort();
}

#define CHECK(condition) ((condition) ? (void)0 : fail_at(__LINE__, #condition))
#define OK(call) CHECK((call) == MCKV_OK)
#define REFUSED(call, cause) CHECK((call) == MCKV_INVALID_ARGUMENT && says(cause))
#define T(text) mckv_text(text)

static const mckv_bytes dangling = {NULL, 3};

static bool says(const char* cause) { return strstr(mckv_error_message(), cause) != NULL; }

static bool equal(mckv_bytes a, mckv_bytes b) {
  return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

/* Frees the buffer. */
static bool is_text(mckv_buffer* buffer, const char* text) {
  const bool same = buffer->data && buffer->size == strlen(text) && !strcmp(buffer->data, text);
  mckv_buffer_free(buffer);
  return same;
}

static bool holds(const mckv_db* db, const char* key, const char* text) {
  mckv_buffer value;
  return mckv_get(db, T(key), &value) == MCKV_OK && is_text(&value, text);
}

/* Whether the cursor's keys, joined, are `keys`. Frees the cursor. */
static bool walks(mckv_cursor* cursor, const char* keys) {
  char seen[64] = "";
  for (bool at = mckv_cursor_seek_first(cursor); at; at = mckv_cursor_next(cursor)) {
    const mckv_bytes key = mckv_cursor_key(cursor);
    CHECK(strlen(seen) + key.size < sizeof seen);
    memcpy(seen + strlen(seen), key.data, key.size);
  }
  OK(mckv_cursor_status(cursor));
  mckv_cursor_free(cursor);
  return strcmp(seen, keys) == 0;
}

static bool has_keys(const mckv_db* db, const char* keys) {
  mckv_cursor* cursor;
  OK(mckv_cursor_create(db, NULL, NULL, &cursor));
  return walks(cursor, keys);
}

/* A store whose keys are the given letters, each its own value. */
static mckv_db* open_with(const char* letters) {
  mckv_db* db;
  OK(mckv_open("store", NULL, &db));
  for (; *letters; ++letters) OK(mckv_put(db, (mckv_bytes){letters, 1}, (mckv_bytes){letters, 1}));
  return db;
}

enum { many = 20000 };

static mckv_db* open_with_many(void) {
  mckv_options options = mckv_default_options();
  mckv_db* db;
  options.root_bytes = 64 << 10;
  OK(mckv_open("store", &options, &db));
  for (int i = 0; i < many; ++i) {
    char key[32];
    snprintf(key, sizeof key, "key%05d", i);
    OK(mckv_put(db, T(key), T(i == many / 2 ? "the value to damage" : "an ordinary value")));
  }
  OK(mckv_flush(db));
  return db;
}

static void count_progress(void* calls, uint64_t done, uint64_t total) {
  CHECK(done <= total);
  ++*(int*)calls;
}

static void expect_value(void* expected, mckv_bytes value) {
  mckv_bytes* bytes = expected;
  CHECK(equal(value, *bytes));
  bytes->data = NULL;
}

static void names_its_version_and_codes(void) {
  static const char* const names[] = {"ok",          "not_found", "conflict",   "invalid_argument",
                                      "busy",        "no_space",  "corruption", "io_error",
                                      "unsupported", "closed"};
  const mckv_code codes[] = {
      MCKV_OK,       MCKV_NOT_FOUND,  MCKV_CONFLICT, MCKV_INVALID_ARGUMENT, MCKV_BUSY,
      MCKV_NO_SPACE, MCKV_CORRUPTION, MCKV_IO_ERROR, MCKV_UNSUPPORTED,      MCKV_CLOSED};
  for (int i = 0; i < 10; ++i) CHECK(strcmp(mckv_code_name(codes[i]), names[i]) == 0);
  CHECK(strcmp(mckv_version(), MCKV_EXPECTED_VERSION) == 0);
  CHECK(strcmp(mckv_error_message(), "") == 0);
}

static void any_bytes_survive_a_reopen(void) {
  const mckv_bytes binary = {"\0\xff\0", 3};
  const mckv_bytes empty = {NULL, 0};
  mckv_buffer value;
  mckv_db* db = open_with("");
  OK(mckv_put(db, binary, binary));
  OK(mckv_put(db, empty, empty));
  OK(mckv_sync(db));
  OK(mckv_close(db));

  db = open_with("");
  OK(mckv_get(db, binary, &value));
  CHECK(value.size == 3 && memcmp(value.data, "\0\xff\0", 4) == 0);
  mckv_buffer_free(&value);
  CHECK(value.data == NULL && value.size == 0);
  CHECK(holds(db, "", ""));
  OK(mckv_erase(db, binary));
  value.size = 1;
  CHECK(mckv_get(db, binary, &value) == MCKV_NOT_FOUND && !value.data && value.size == 0);
  OK(mckv_close(db));
}

static void options_reach_the_store(void) {
  mckv_options options = mckv_default_options();
  mckv_db* db;
  mckv_db* second;
  options.create_if_missing = false;
  CHECK(mckv_open("store", &options, &db) == MCKV_NOT_FOUND && db == NULL);

  options = mckv_default_options();
  options.root_bytes = 1;
  REFUSED(mckv_open("store", &options, &db), "root_bytes");
  options = mckv_default_options();
  options.max_bytes = 1;
  REFUSED(mckv_open("store", &options, &db), "max_bytes");
  options = mckv_default_options();
  options.medium = (mckv_medium)-1;
  REFUSED(mckv_open("store", &options, &db), "medium");
  options.medium = MCKV_MEDIUM_FILE;
  options.shape = (mckv_shape)99;
  REFUSED(mckv_open("store", &options, &db), "shape");

  options.shape = MCKV_SHAPE_LIST;
  OK(mckv_open("store", &options, &db));
  CHECK(mckv_get_stats(db).shape == MCKV_SHAPE_LIST);
  CHECK(mckv_get_stats(db).medium == MCKV_MEDIUM_FILE);
  CHECK(mckv_open("store", NULL, &second) == MCKV_BUSY);
  OK(mckv_follow("store", &second));
  CHECK(mckv_get_stats(second).shape == MCKV_SHAPE_LIST);
  CHECK(mckv_sync(second) == MCKV_UNSUPPORTED);
  OK(mckv_close(second));
  OK(mckv_close(db));

  options.read_only = true;
  OK(mckv_open("store", &options, &db));
  CHECK(mckv_put(db, T("a"), T("a")) == MCKV_UNSUPPORTED);
  OK(mckv_close(db));
}

static void a_null_bound_is_no_bound_and_an_empty_one_is_a_key(void) {
  const mckv_bytes empty = {NULL, 0};
  const mckv_bytes b = T("b");
  const mckv_bytes d = T("d");
  const mckv_bytes f = T("f");
  mckv_db* db = open_with("abcdefg");
  OK(mckv_erase_range(db, NULL, &empty));
  OK(mckv_erase_range(db, &b, &d));
  CHECK(has_keys(db, "adefg"));
  OK(mckv_erase_range(db, &f, NULL));
  OK(mckv_put(db, T("dd"), T("")));
  OK(mckv_erase_prefix(db, d));
  CHECK(has_keys(db, "ae"));
  OK(mckv_close(db));
}

static void compare_exchange_takes_null_as_absent(void) {
  const mckv_bytes empty = {NULL, 0};
  const mckv_bytes one = T("1");
  mckv_db* db = open_with("");
  CHECK(mckv_compare_exchange(db, T("k"), &empty, &one) == MCKV_CONFLICT);
  OK(mckv_compare_exchange(db, T("k"), NULL, &empty));
  OK(mckv_compare_exchange(db, T("k"), &empty, &one));
  CHECK(holds(db, "k", "1"));
  OK(mckv_compare_exchange(db, T("k"), &one, NULL));
  CHECK(has_keys(db, ""));
  OK(mckv_close(db));
}

static void a_batch_applies_its_entries_in_order(void) {
  const mckv_bytes d = T("d");
  mckv_db* db = open_with("abcde");
  mckv_batch* batch;
  OK(mckv_batch_create(&batch));
  OK(mckv_batch_put(batch, T("z"), T("lost")));
  CHECK(mckv_batch_size_bytes(batch) == 1 + 4 + 8);
  OK(mckv_batch_erase(batch, T("a")));
  OK(mckv_batch_erase_prefix(batch, T("c")));
  OK(mckv_batch_erase_range(batch, &d, NULL));
  OK(mckv_batch_put(batch, T("e"), T("again")));
  CHECK(mckv_batch_size(batch) == 5);
  OK(mckv_write(db, batch));
  CHECK(has_keys(db, "be") && holds(db, "e", "again"));
  mckv_batch_free(batch);
  OK(mckv_close(db));
}

static void one_bad_entry_spoils_a_batch_or_a_transaction(void) {
  static const char too_long[MCKV_MAX_KEY_BYTES + 1] = "";
  const mckv_bytes bad_keys[] = {dangling, {too_long, sizeof too_long}};
  const char* const causes[] = {"NULL", "535"};
  mckv_db* db = open_with("");
  mckv_batch* batch;
  OK(mckv_batch_create(&batch));
  for (int i = 0; i < 2; ++i) {
    mckv_transaction* transaction;
    REFUSED(mckv_put(db, bad_keys[i], T("")), causes[i]);

    OK(mckv_batch_put(batch, T("a"), T("")));
    REFUSED(mckv_batch_erase(batch, bad_keys[i]), causes[i]);
    REFUSED(mckv_batch_put(batch, T("b"), T("")), causes[i]);
    REFUSED(mckv_write(db, batch), causes[i]);
    mckv_batch_clear(batch);

    OK(mckv_begin(db, &transaction));
    mckv_transaction_put(transaction, bad_keys[i], T(""));
    mckv_transaction_put(transaction, T("c"), T(""));
    REFUSED(mckv_transaction_commit(transaction), causes[i]);
    CHECK(mckv_transaction_commit(transaction) == MCKV_CLOSED);
    mckv_transaction_free(transaction);
  }
  CHECK(has_keys(db, ""));
  mckv_batch_free(batch);
  OK(mckv_close(db));
}

static void view_and_multi_get_tell_empty_from_absent(void) {
  const mckv_bytes keys[] = {T("b"), T("absent"), T("empty")};
  mckv_buffer values[3];
  mckv_code codes[3];
  mckv_bytes expected = T("a");
  mckv_db* db = open_with("ab");
  OK(mckv_put(db, T("empty"), T("")));
  CHECK(mckv_view(db, T("absent"), expect_value, &expected) == MCKV_NOT_FOUND && expected.data);
  CHECK(mckv_view(db, T("a"), expect_value, &expected) == MCKV_OK && !expected.data);

  OK(mckv_multi_get(db, NULL, 0, NULL, NULL));
  OK(mckv_multi_get(db, keys, 3, values, codes));
  CHECK(codes[0] == MCKV_OK && codes[1] == MCKV_NOT_FOUND && codes[2] == MCKV_OK);
  CHECK(is_text(&values[0], "b") && values[1].data == NULL && is_text(&values[2], ""));

  REFUSED(mckv_multi_get(db, (mckv_bytes[]){T("a"), dangling}, 2, values, codes), "NULL");
  CHECK(codes[0] == MCKV_INVALID_ARGUMENT && values[0].data == NULL);
  OK(mckv_close(db));
}

static void a_cursor_moves_both_ways_within_its_range(void) {
  const mckv_bytes b = T("b");
  const mckv_bytes g = T("g");
  mckv_db* db = open_with("abdfg");
  mckv_cursor* cursor;
  OK(mckv_cursor_create(db, &b, &g, &cursor));
  CHECK(!mckv_cursor_valid(cursor) && mckv_cursor_key(cursor).size == 0);
  CHECK(mckv_cursor_seek_last(cursor) && equal(mckv_cursor_key(cursor), T("f")));
  CHECK(mckv_cursor_prev(cursor) && equal(mckv_cursor_value(cursor), T("d")));
  CHECK(mckv_cursor_seek(cursor, T("e")) && equal(mckv_cursor_key(cursor), T("f")));
  CHECK(mckv_cursor_seek_for_prev(cursor, T("c")) && equal(mckv_cursor_key(cursor), b));
  CHECK(!mckv_cursor_seek(cursor, dangling) && !mckv_cursor_next(cursor));
  REFUSED(mckv_cursor_status(cursor), "NULL");
  CHECK(walks(cursor, "bdf"));
  OK(mckv_prefix_cursor_create(db, T("d"), &cursor));
  CHECK(walks(cursor, "d"));
  OK(mckv_close(db));
}

static void a_snapshot_keeps_its_instant(void) {
  const mckv_bytes b = T("b");
  mckv_bytes expected = T("a");
  mckv_db* db = open_with("abc");
  mckv_snapshot* snapshot;
  mckv_cursor* cursor;
  mckv_buffer value;
  OK(mckv_snapshot_create(db, &snapshot));
  OK(mckv_erase_range(db, NULL, NULL));
  OK(mckv_compact(db, NULL, NULL));
  CHECK(mckv_get_stats(db).snapshots == 1);

  CHECK(mckv_snapshot_get(snapshot, T("c"), &value) == MCKV_OK && is_text(&value, "c"));
  CHECK(mckv_snapshot_view(snapshot, T("a"), expect_value, &expected) == MCKV_OK && !expected.data);
  CHECK(mckv_snapshot_multi_get(snapshot, &b, 1, &value, NULL) == MCKV_OK && is_text(&value, "b"));
  OK(mckv_snapshot_prefix_cursor_create(snapshot, b, &cursor));
  CHECK(walks(cursor, "b"));
  OK(mckv_snapshot_cursor_create(snapshot, &b, NULL, &cursor));
  mckv_snapshot_free(snapshot);
  CHECK(walks(cursor, "bc") && has_keys(db, ""));
  OK(mckv_close(db));
}

static void the_second_of_two_crossing_transactions_conflicts(void) {
  mckv_db* db = open_with("ab");
  mckv_transaction* first;
  mckv_transaction* second;
  mckv_buffer value;
  OK(mckv_begin(db, &first));
  OK(mckv_begin(db, &second));
  CHECK(mckv_transaction_get(second, T("a"), &value) == MCKV_OK && is_text(&value, "a"));
  mckv_transaction_erase(second, T("b"));
  mckv_transaction_erase(first, T("a"));
  mckv_transaction_put(first, T("c"), T("mine"));
  CHECK(mckv_transaction_get(first, T("a"), &value) == MCKV_NOT_FOUND);
  CHECK(mckv_transaction_get(first, T("c"), &value) == MCKV_OK && is_text(&value, "mine"));
  OK(mckv_transaction_commit(first));
  CHECK(mckv_transaction_commit(second) == MCKV_CONFLICT);
  CHECK(has_keys(db, "bc"));
  mckv_transaction_free(first);
  mckv_transaction_free(second);
  OK(mckv_close(db));
}

static void handles_outlive_their_store(void) {
  const mckv_bytes a = T("a");
  mckv_db* db = open_with("ab");
  mckv_snapshot* snapshot;
  mckv_cursor* cursor;
  mckv_cursor* late;
  mckv_transaction* transaction;
  mckv_buffer value;
  OK(mckv_snapshot_create(db, &snapshot));
  OK(mckv_cursor_create(db, NULL, NULL, &cursor));
  OK(mckv_begin(db, &transaction));
  mckv_transaction_put(transaction, a, a);
  CHECK(mckv_cursor_seek_first(cursor));

  OK(mckv_shutdown(db));
  CHECK(mckv_put(db, a, a) == MCKV_CLOSED && mckv_get_stats(db).nodes == 0);
  CHECK(mckv_cursor_create(db, NULL, NULL, &late) == MCKV_CLOSED && late == NULL);
  OK(mckv_close(db));
  CHECK(mckv_snapshot_multi_get(snapshot, &a, 1, &value, NULL) == MCKV_CLOSED);
  CHECK(!mckv_cursor_next(cursor) && mckv_cursor_status(cursor) == MCKV_CLOSED);
  CHECK(mckv_transaction_commit(transaction) == MCKV_CLOSED);
  mckv_snapshot_free(snapshot);
  mckv_cursor_free(cursor);
  mckv_transaction_free(transaction);
}

static void null_is_refused_by_name(void) {
  mckv_db* db = open_with("a");
  mckv_db* other = db;
  mckv_buffer value;
  mckv_check_report* report;
  REFUSED(mckv_open(NULL, NULL, &other), "directory");
  CHECK(other == NULL);
  REFUSED(mckv_open("other", NULL, NULL), "result");
  CHECK(access("other", F_OK) != 0);
  CHECK(mckv_attach(NULL, NULL, NULL, &other) == MCKV_INVALID_ARGUMENT);
  REFUSED(mckv_put(NULL, T("a"), T("a")), "db");
  REFUSED(mckv_get(db, T("a"), NULL), "value");
  REFUSED(mckv_view(db, T("a"), NULL, NULL), "visit");
  REFUSED(mckv_multi_get(db, NULL, 1, &value, NULL), "keys");
  REFUSED(mckv_snapshot_get(NULL, T("a"), &value), "snapshot");
  REFUSED(mckv_keyspace_get(NULL, T("a"), &value), "keyspace");
  REFUSED(mckv_keyspace_open(db, T("a"), NULL), "result");
  REFUSED(mckv_expiry(db, T("a"), NULL), "expires");
  REFUSED(mckv_write(db, NULL), "batch");
  REFUSED(mckv_batch_erase(NULL, T("a")), "batch");
  REFUSED(mckv_transaction_commit(NULL), "transaction");
  REFUSED(mckv_cursor_status(NULL), "cursor");
  REFUSED(mckv_backup(db, NULL, NULL, NULL), "directory");
  REFUSED(mckv_check(NULL, NULL, NULL, &report), "directory");
  CHECK(!mckv_cursor_seek_first(NULL) && !mckv_cursor_next(NULL) && mckv_batch_size(NULL) == 0);
  mckv_buffer_free(NULL);
  mckv_keyspace_free(NULL);
  mckv_names_free(NULL);
  mckv_keyspace_report_free(NULL);
  mckv_graph_free(NULL);
  mckv_check_report_free(NULL);
  mckv_recovery_report_free(NULL);
  OK(mckv_close(NULL));
  OK(mckv_close(db));
}

static void* fail_differently(void* unused) {
  REFUSED(mckv_cursor_status(NULL), "cursor");
  return unused;
}

static void each_thread_has_its_own_bounded_message(void) {
  char long_path[3000] = "";
  pthread_t thread;
  mckv_db* db;
  CHECK(mckv_sync(NULL) == MCKV_INVALID_ARGUMENT);
  CHECK(pthread_create(&thread, NULL, fail_differently, NULL) == 0);
  CHECK(pthread_join(thread, NULL) == 0);
  CHECK(strcmp(mckv_error_message(), "db is NULL") == 0);

  memset(long_path, 'x', sizeof long_path - 1);
  CHECK(mckv_open(long_path, NULL, &db) != MCKV_OK && strlen(mckv_error_message()) == 1023);
}

static void the_graph_agrees_with_the_statistics(void) {
  mckv_options read_only = mckv_default_options();
  mckv_db* db = open_with_many();
  mckv_graph* graph;
  size_t runs = 0;
  size_t bounded_edges = 0;
  mckv_stats stats = mckv_get_stats(db);
  CHECK(stats.user_bytes == many * (8 + 17) + 2 && stats.written_bytes > stats.user_bytes);
  CHECK(stats.write_amplification > 1 && stats.compactions > 0);
  OK(mckv_compact(db, NULL, NULL));
  OK(mckv_close(db));

  read_only.read_only = true; /* So that nothing moves between the two calls. */
  OK(mckv_open("store", &read_only, &db));
  stats = mckv_get_stats(db);
  OK(mckv_get_graph(db, &graph));
  OK(mckv_close(db));
  CHECK(graph->nodes[0].in_dram && graph->node_count >= stats.nodes && stats.depth > 1);
  for (const mckv_node_info* node = graph->nodes; node < graph->nodes + graph->node_count; ++node) {
    runs += node->run_count;
    CHECK(node->run_count == 0 || node->runs[0].size_bytes > 0);
    for (size_t i = 1; i < node->edge_count; ++i, ++bounded_edges) {
      CHECK(equal(*node->edges[i - 1].edgeset.end, *node->edges[i].edgeset.begin));
    }
  }
  CHECK(runs == stats.runs && runs > 0 && bounded_edges > 0);
  mckv_graph_free(graph);
}

static void a_backup_checks_and_recovers_whole(void) {
  int calls[3] = {0, 0, 0};
  mckv_db* db = open_with_many();
  mckv_check_report* check;
  mckv_recovery_report* recovery;
  OK(mckv_compact(db, count_progress, &calls[0]));
  OK(mckv_backup(db, "copy", count_progress, &calls[1]));
  CHECK(mckv_check("absent", NULL, NULL, &check) == MCKV_NOT_FOUND && check == NULL);
  OK(mckv_check("copy", count_progress, &calls[2], &check));
  CHECK(calls[0] > 0 && calls[1] > 0 && calls[2] > 0);
  CHECK(check->fault_count == 0 && check->records + check->log_records == many);
  OK(mckv_recover("copy", NULL, NULL, NULL, &recovery));
  CHECK(recovery->keys == many && recovery->lost_count == 0 && recovery->found.fault_count == 0);
  mckv_check_report_free(check);
  mckv_recovery_report_free(recovery);
  OK(mckv_close(db));
}

/* Changes every copy of `text` in the store's files. */
static void damage(const char* text) {
  const size_t text_bytes = strlen(text);
  DIR* directory = opendir("store");
  CHECK(directory != NULL);
  for (const struct dirent* entry; (entry = readdir(directory)) != NULL;) {
    const int file = openat(dirfd(directory), entry->d_name, O_RDWR);
    if (file < 0) continue;
    const size_t size = (size_t)lseek(file, 0, SEEK_END);
    char* bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    if (bytes == MAP_FAILED) continue;
    for (char* at = bytes; (at = memchr(at, text[0], size - (size_t)(at - bytes))) != NULL; ++at) {
      if (at + text_bytes <= bytes + size && memcmp(at, text, text_bytes) == 0) *at = '!';
    }
    munmap(bytes, size);
  }
  closedir(directory);
}

static void damage_is_reported_and_salvaged(void) {
  const mckv_bytes keys[] = {T("key10000"), T("key00000")};
  mckv_buffer values[2];
  mckv_code codes[2];
  mckv_check_report* check;
  mckv_recovery_report* recovery;
  mckv_db* db = open_with_many();
  OK(mckv_close(db));
  damage("the value to damage");

  OK(mckv_check("store", NULL, NULL, &check));
  CHECK(check->fault_count > 0 && check->faults[0].offset > 0);
  CHECK(strlen(check->faults[0].file) > 0 && strlen(check->faults[0].what) > 0);
  mckv_check_report_free(check);
  OK(mckv_recover("store", "saved", NULL, NULL, &recovery));
  CHECK(recovery->found.fault_count > 0 && recovery->keys > many / 2);
  if (recovery->keys < many) { /* An old log may still hold what the run lost. */
    CHECK(recovery->lost_count > 0 && recovery->lost[0].begin != NULL);
  }
  mckv_recovery_report_free(recovery);

  db = open_with("");
  CHECK(mckv_multi_get(db, keys, 2, values, codes) == MCKV_CORRUPTION);
  CHECK(codes[0] == MCKV_CORRUPTION && values[0].data == NULL);
  CHECK(codes[1] == MCKV_OK && is_text(&values[1], "an ordinary value"));
  mckv_close(db);
}

static void a_store_lives_in_the_applications_pool(void) {
  mckv_options options = mckv_default_options();
  PMEMobjpool* pool = pmemobj_create("pool", "test", (size_t)64 << 20, 0600);
  mckv_db* db;
  CHECK(pool != NULL);
  PMEMoid* anchor = pmemobj_direct(pmemobj_root(pool, sizeof(PMEMoid)));
  options.root_bytes = 1 << 20;
  OK(mckv_attach(pool, anchor, &options, &db));
  OK(mckv_put(db, T("a"), T("kept")));
  OK(mckv_close(db));
  OK(mckv_attach(pool, anchor, &options, &db));
  CHECK(holds(db, "a", "kept"));
  mckv_cursor* keys = NULL;
  OK(mckv_keys_cursor_create(db, NULL, NULL, &keys));
  CHECK(mckv_cursor_seek_first(keys) && mckv_cursor_key(keys).size == 1 &&
        mckv_cursor_value(keys).size == 0);
  mckv_cursor_free(keys);
  mckv_snapshot* snapshot = NULL;
  OK(mckv_snapshot_create(db, &snapshot));
  OK(mckv_snapshot_keys_cursor_create(snapshot, NULL, NULL, &keys));
  CHECK(mckv_cursor_seek_last(keys) && mckv_cursor_value(keys).size == 0);
  mckv_cursor_free(keys);
  mckv_snapshot_free(snapshot);
  OK(mckv_close(db));

  mckv_check_report* checked = NULL;
  OK(mckv_check_attached(pool, anchor, NULL, NULL, &checked));
  CHECK(checked->fault_count == 0);
  mckv_check_report_free(checked);
  mckv_recovery_report* recovered = NULL;
  OK(mckv_recover_attached(pool, anchor, NULL, NULL, NULL, &recovered));
  CHECK(recovered->keys == 1);
  mckv_recovery_report_free(recovered);
  mckv_keyspace_report* report = NULL;
  OK(mckv_check_attached_keyspaces(pool, anchor, NULL, NULL, &report));
  CHECK(report->report.found.fault_count == 0 && report->report.found.used_bytes > 0);
  mckv_keyspace_report_free(report);
  OK(mckv_recover_attached_keyspaces(pool, anchor, NULL, NULL, NULL, &report));
  CHECK(report->report.keys == 1 && report->names.count == 0);
  mckv_keyspace_report_free(report);

  OK(mckv_destroy_attached(pool, anchor));
  CHECK(OID_IS_NULL(*anchor));
  pmemobj_close(pool);
}

static mckv_keyspace* keyspace_with(mckv_db* db, const char* name, const char* letters) {
  mckv_keyspace* keyspace;
  OK(mckv_keyspace_open(db, T(name), &keyspace));
  for (; *letters; ++letters) OK(mckv_keyspace_put(keyspace, (mckv_bytes){letters, 1}, T(name)));
  return keyspace;
}

static bool keyspace_has_keys(const mckv_keyspace* keyspace, const char* keys) {
  mckv_cursor* cursor;
  OK(mckv_keyspace_cursor_create(keyspace, NULL, NULL, &cursor));
  return walks(cursor, keys);
}

static void keyspaces_are_listed_found_and_dropped(void) {
  const mckv_bytes binary = {"\0\xff", 2};
  mckv_db* db = open_with("a");
  mckv_keyspace* users = keyspace_with(db, "users", "b");
  mckv_keyspace* other = users;
  mckv_names* names;
  CHECK(mckv_keyspace_find(db, binary, &other) == MCKV_NOT_FOUND && other == NULL);
  OK(mckv_keyspace_open(db, binary, &other));
  CHECK(equal(mckv_keyspace_name(other), binary) && mckv_keyspace_name(NULL).size == 0);
  mckv_keyspace_free(other);
  OK(mckv_keyspace_find(db, T(""), &other));
  CHECK(keyspace_has_keys(other, "a"));
  OK(mckv_get_keyspaces(db, &names));

  OK(mckv_drop_keyspace(db, T("users")));
  CHECK(mckv_drop_keyspace(db, T("users")) == MCKV_NOT_FOUND);
  CHECK(mckv_keyspace_put(users, T("c"), T("")) == MCKV_CLOSED);
  OK(mckv_close(db));
  CHECK(mckv_keyspace_erase(other, T("a")) == MCKV_CLOSED);
  CHECK(names->count == 2 && equal(names->names[0], binary));
  CHECK(strcmp(names->names[1].data, "users") == 0);
  mckv_names_free(names);
  mckv_keyspace_free(users);
  mckv_keyspace_free(other);
}

static void a_keyspace_reads_and_writes_only_its_own_keys(void) {
  const mckv_bytes b = T("b");
  const mckv_bytes f = T("f");
  mckv_bytes expected = T("users");
  mckv_db* db = open_with("abcdefg");
  mckv_keyspace* users = keyspace_with(db, "users", "abcdefg");
  mckv_cursor* cursor;
  mckv_buffer value;
  OK(mckv_keyspace_erase(users, T("c")));
  OK(mckv_keyspace_erase_prefix(users, T("d")));
  OK(mckv_keyspace_erase_range(users, &f, NULL));
  CHECK(mckv_keyspace_compare_exchange(users, b, &b, &f) == MCKV_CONFLICT);
  OK(mckv_keyspace_compare_exchange(users, b, &expected, &f));
  CHECK(keyspace_has_keys(users, "abe") && has_keys(db, "abcdefg") && holds(db, "b", "b"));

  CHECK(mckv_keyspace_get(users, b, &value) == MCKV_OK && is_text(&value, "f"));
  CHECK(mckv_keyspace_multi_get(users, &b, 1, &value, NULL) == MCKV_OK && is_text(&value, "f"));
  CHECK(mckv_keyspace_view(users, T("a"), expect_value, &expected) == MCKV_OK && !expected.data);
  OK(mckv_keyspace_prefix_cursor_create(users, b, &cursor));
  CHECK(walks(cursor, "b"));
  OK(mckv_keyspace_keys_cursor_create(users, &b, NULL, &cursor));
  CHECK(mckv_cursor_seek_first(cursor) && mckv_cursor_value(cursor).size == 0);
  CHECK(walks(cursor, "be"));
  mckv_keyspace_free(users);
  OK(mckv_close(db));
}

static void a_batch_and_a_snapshot_span_keyspaces(void) {
  const mckv_bytes d = T("d");
  mckv_db* db = open_with("abcd");
  mckv_keyspace* users = keyspace_with(db, "users", "abcd");
  mckv_snapshot* before;
  mckv_snapshot* users_before;
  mckv_cursor* cursor;
  mckv_batch* batch;
  OK(mckv_snapshot_create(db, &before));
  OK(mckv_keyspace_put(users, T("z"), T("")));
  OK(mckv_batch_create(&batch));
  OK(mckv_batch_erase(batch, T("b")));
  OK(mckv_batch_erase_in(batch, users, T("a")));
  OK(mckv_batch_erase_prefix_in(batch, users, T("c")));
  OK(mckv_batch_erase_range_in(batch, users, &d, NULL));
  OK(mckv_batch_put_in(batch, users, T("e"), T("")));
  OK(mckv_write(db, batch));
  CHECK(has_keys(db, "acd") && keyspace_has_keys(users, "be"));

  OK(mckv_snapshot_in(before, users, &users_before));
  mckv_snapshot_free(before);
  OK(mckv_snapshot_cursor_create(users_before, NULL, NULL, &cursor));
  CHECK(mckv_cursor_seek_first(cursor) && equal(mckv_cursor_value(cursor), T("users")));
  CHECK(walks(cursor, "abcd"));
  mckv_snapshot_free(users_before);

  REFUSED(mckv_batch_put_in(batch, NULL, T("f"), T("")), "keyspace");
  REFUSED(mckv_write(db, batch), "keyspace");
  mckv_batch_free(batch);
  mckv_keyspace_free(users);
  OK(mckv_close(db));
}

static void a_key_lasts_until_its_expiry(void) {
  const mckv_time later = mckv_now() + 3600 * MCKV_SECOND;
  const mckv_time past = later - 7200 * MCKV_SECOND;
  mckv_db* db = open_with("ab");
  mckv_keyspace* users = keyspace_with(db, "users", "");
  mckv_snapshot* snapshot;
  mckv_batch* batch;
  mckv_time expires;
  CHECK(llabs(later / MCKV_SECOND - time(NULL) - 3600) < 600);
  CHECK(mckv_expiry(db, T("a"), &expires) == MCKV_OK && expires == MCKV_NEVER);
  OK(mckv_put_until(db, T("a"), T(""), later));
  OK(mckv_put_until(db, T("b"), T(""), past));
  OK(mckv_keyspace_put_until(users, T("a"), T(""), later + 1));
  OK(mckv_batch_create(&batch));
  OK(mckv_batch_put_until(batch, T("c"), T(""), later + 2));
  OK(mckv_batch_put_until_in(batch, users, T("c"), T(""), later + 3));
  OK(mckv_write(db, batch));
  OK(mckv_snapshot_create(db, &snapshot));
  OK(mckv_put_until(db, T("a"), T(""), MCKV_NEVER));

  CHECK(mckv_expiry(db, T("a"), &expires) == MCKV_OK && expires == MCKV_NEVER);
  CHECK(mckv_expiry(db, T("b"), &expires) == MCKV_NOT_FOUND && expires == 0);
  CHECK(mckv_snapshot_expiry(snapshot, T("a"), &expires) == MCKV_OK && expires == later);
  CHECK(mckv_keyspace_expiry(users, T("a"), &expires) == MCKV_OK && expires == later + 1);
  CHECK(mckv_expiry(db, T("c"), &expires) == MCKV_OK && expires == later + 2);
  CHECK(mckv_keyspace_expiry(users, T("c"), &expires) == MCKV_OK && expires == later + 3);
  mckv_batch_free(batch);
  mckv_snapshot_free(snapshot);
  mckv_keyspace_free(users);
  OK(mckv_close(db));
}

struct counter {
  int count;
  mckv_bytes bytes;
};

static mckv_code add_one(void* context, const mckv_bytes* value, const mckv_bytes** next) {
  struct counter* counter = context;
  counter->count = 0;
  if (value != NULL) memcpy(&counter->count, value->data, sizeof counter->count);
  ++counter->count;
  counter->bytes = (mckv_bytes){&counter->count, sizeof counter->count};
  *next = &counter->bytes;
  return MCKV_OK;
}

static void* count_to_a_thousand(void* keyspace) {
  struct counter counter;
  for (int i = 0; i < 1000; ++i) OK(mckv_keyspace_update(keyspace, T("n"), add_one, &counter));
  return NULL;
}

static void no_update_is_lost(void) {
  const int total = 2000;
  mckv_bytes expected = {&total, sizeof total};
  mckv_db* db = open_with("");
  mckv_keyspace* counts = keyspace_with(db, "counts", "");
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, count_to_a_thousand, counts) == 0);
  count_to_a_thousand(counts);
  CHECK(pthread_join(thread, NULL) == 0);
  OK(mckv_keyspace_view(counts, T("n"), expect_value, &expected));
  mckv_keyspace_free(counts);
  OK(mckv_close(db));
}

struct answer {
  const mckv_bytes* next;
  mckv_code code;
};

/* Leaves `*next` alone if there is no answer. */
static mckv_code give(void* context, const mckv_bytes* value, const mckv_bytes** next) {
  const struct answer* answer = context;
  CHECK(*next == value);
  if (answer == NULL) return MCKV_OK;
  *next = answer->next;
  return answer->code;
}

static void an_update_may_keep_erase_or_give_up(void) {
  struct answer answers[] = {
      {NULL, MCKV_CONFLICT}, {NULL, (mckv_code)-1}, {&dangling, MCKV_OK}, {NULL, MCKV_OK}};
  mckv_db* db = open_with("a");
  OK(mckv_update(db, T("a"), give, NULL));
  OK(mckv_update(db, T("b"), give, NULL));
  CHECK(mckv_update(db, T("a"), give, &answers[0]) == MCKV_CONFLICT);
  REFUSED(mckv_update(db, T("a"), give, &answers[1]), "no code");
  REFUSED(mckv_update(db, T("a"), give, &answers[2]), "NULL");
  REFUSED(mckv_update(db, T("a"), NULL, NULL), "change");
  CHECK(has_keys(db, "a") && holds(db, "a", "a"));
  OK(mckv_update(db, T("a"), give, &answers[3]));
  CHECK(has_keys(db, ""));
  OK(mckv_close(db));
}

static void a_transaction_scans_its_own_writes_and_conflicts_with_a_phantom(void) {
  const mckv_bytes c = T("c");
  const mckv_bytes e = T("e");
  mckv_db* db = open_with("abcde");
  mckv_transaction* transaction;
  mckv_cursor* cursor;
  mckv_time expires;
  OK(mckv_begin(db, &transaction));
  mckv_transaction_erase_prefix(transaction, T("a"));
  mckv_transaction_erase_range(transaction, &c, &e);
  mckv_transaction_put_until(transaction, T("f"), T(""), MCKV_NEVER - 1);
  CHECK(mckv_transaction_expiry(transaction, T("f"), &expires) == MCKV_OK &&
        expires == MCKV_NEVER - 1);
  OK(mckv_transaction_cursor_create(transaction, &c, NULL, &cursor));
  CHECK(walks(cursor, "ef"));
  OK(mckv_transaction_commit(transaction));
  CHECK(has_keys(db, "bef"));
  mckv_transaction_free(transaction);

  OK(mckv_begin(db, &transaction));
  OK(mckv_transaction_prefix_cursor_create(transaction, T("d"), &cursor));
  CHECK(!mckv_cursor_seek_first(cursor));
  mckv_transaction_put(transaction, T("d1"), T(""));
  OK(mckv_put(db, T("d2"), T("")));
  CHECK(mckv_transaction_commit(transaction) == MCKV_CONFLICT);
  mckv_transaction_free(transaction);
  CHECK(!mckv_cursor_seek_first(cursor) && mckv_cursor_status(cursor) == MCKV_CLOSED);
  mckv_cursor_free(cursor);
  OK(mckv_close(db));
}

static void a_transaction_spans_keyspaces(void) {
  const mckv_bytes d = T("d");
  mckv_db* db = open_with("abcde");
  mckv_keyspace* users = keyspace_with(db, "users", "abcde");
  mckv_transaction* transaction;
  mckv_cursor* cursor;
  mckv_buffer value;
  mckv_time expires;
  OK(mckv_begin(db, &transaction));
  CHECK(mckv_transaction_get_in(transaction, users, d, &value) == MCKV_OK &&
        is_text(&value, "users"));
  mckv_transaction_erase(transaction, T("b"));
  mckv_transaction_erase_in(transaction, users, T("a"));
  mckv_transaction_erase_prefix_in(transaction, users, T("c"));
  mckv_transaction_erase_range_in(transaction, users, &d, NULL);
  mckv_transaction_put_in(transaction, users, T("f"), T(""));
  mckv_transaction_put_until_in(transaction, users, T("g"), T(""), MCKV_NEVER - 1);
  CHECK(mckv_transaction_expiry_in(transaction, users, T("g"), &expires) == MCKV_OK &&
        expires == MCKV_NEVER - 1);
  OK(mckv_transaction_cursor_create_in(transaction, users, &d, NULL, &cursor));
  CHECK(walks(cursor, "fg"));
  OK(mckv_transaction_prefix_cursor_create_in(transaction, users, T("b"), &cursor));
  CHECK(walks(cursor, "b"));
  OK(mckv_transaction_commit(transaction));
  CHECK(has_keys(db, "acde") && keyspace_has_keys(users, "bfg"));
  mckv_transaction_free(transaction);

  OK(mckv_begin(db, &transaction));
  mckv_transaction_put_in(transaction, NULL, d, d);
  REFUSED(mckv_transaction_commit(transaction), "keyspace");
  mckv_transaction_free(transaction);
  mckv_keyspace_free(users);
  OK(mckv_close(db));
}

static bool is_about(uint64_t estimate, uint64_t truth) {
  return 4 * estimate >= 3 * truth && 4 * estimate <= 5 * truth;
}

static void a_range_is_compacted_and_estimated(void) {
  const mckv_bytes middle = T("key10000");
  int calls[2] = {0, 0};
  mckv_db* db = open_with_many();
  mckv_keyspace* same;
  mckv_snapshot* snapshot;
  mckv_estimate estimate;
  OK(mckv_keyspace_find(db, T(""), &same));
  OK(mckv_compact_range(db, NULL, &middle, count_progress, &calls[0]));
  OK(mckv_keyspace_compact_range(same, &middle, NULL, count_progress, &calls[1]));
  CHECK(calls[0] > 0 && calls[1] > 0);
  OK(mckv_get_estimate(db, NULL, &middle, &estimate));
  CHECK(is_about(estimate.keys, many / 2) && is_about(estimate.bytes, many / 2 * (8 + 17)));
  CHECK(mckv_keyspace_get_estimate(same, NULL, NULL, &estimate) == MCKV_OK &&
        is_about(estimate.keys, many));
  OK(mckv_snapshot_create(db, &snapshot));
  CHECK(mckv_snapshot_get_estimate(snapshot, &middle, NULL, &estimate) == MCKV_OK &&
        is_about(estimate.keys, many / 2));
  mckv_snapshot_free(snapshot);
  mckv_keyspace_free(same);
  OK(mckv_close(db));
}

static void a_keyspace_is_compressed_and_unpacked_again(void) {
  mckv_db* db = open_with_many();
  mckv_keyspace* same;
  mckv_compression compression;
  mckv_footprint footprint;
  OK(mckv_keyspace_find(db, T(""), &same));
  REFUSED(mckv_set_compression(db, (mckv_compression)7), "compression");
  OK(mckv_set_compression(db, MCKV_COMPRESSION_ZSTD));
  CHECK(mckv_keyspace_get_compression(same, &compression) == MCKV_OK &&
        compression == MCKV_COMPRESSION_ZSTD);
  OK(mckv_compact(db, NULL, NULL));
  CHECK(mckv_get_footprint(db, &footprint) == MCKV_OK &&
        footprint.stored_bytes < footprint.raw_bytes);
  OK(mckv_keyspace_set_compression(same, MCKV_COMPRESSION_NONE));
  CHECK(mckv_get_compression(db, &compression) == MCKV_OK && compression == MCKV_COMPRESSION_NONE);
  OK(mckv_compact(db, NULL, NULL));
  CHECK(mckv_keyspace_get_footprint(same, &footprint) == MCKV_OK &&
        footprint.stored_bytes == footprint.raw_bytes);
  mckv_keyspace_free(same);
  OK(mckv_close(db));
}

static void only_a_closed_store_is_destroyed(void) {
  mckv_db* db = open_with("a");
  CHECK(mckv_destroy("store") == MCKV_BUSY);
  OK(mckv_close(db));
  OK(mckv_destroy("store"));
  CHECK(access("store", F_OK) != 0 && mckv_destroy("store") == MCKV_NOT_FOUND);
  REFUSED(mckv_destroy(NULL), "directory");
}

static bool reach(mckv_keyspace_ranges ranges, const char* keyspace) {
  for (size_t i = 0; i < ranges.count; ++i) {
    if (equal(ranges.ranges[i].keyspace, T(keyspace))) return true;
  }
  return false;
}

static void reports_name_the_keyspace(void) {
  mckv_db* db = open_with("a");
  mckv_keyspace* users = keyspace_with(db, "users", "ab");
  mckv_keyspace_graph* graph;
  mckv_keyspace_report* report;
  static char large[100000] = "the value to damage";
  OK(mckv_keyspace_put(users, T("c"), (mckv_bytes){large, sizeof large}));
  mckv_keyspace_free(users);
  OK(mckv_compact(db, NULL, NULL));
  OK(mckv_get_keyspace_graph(db, &graph));
  OK(mckv_close(db));
  CHECK(graph->graph.nodes[0].edge_count == 1);
  CHECK(reach(graph->edgesets[0][0], "") && reach(graph->edgesets[0][0], "users"));
  mckv_keyspace_graph_free(graph);

  damage("the value to damage");
  OK(mckv_check_keyspaces("store", NULL, NULL, &report));
  CHECK(report->report.found.fault_count == 1 && reach(report->faults[0], "users"));
  mckv_keyspace_report_free(report);
  OK(mckv_recover_keyspaces("store", "saved", NULL, NULL, &report));
  CHECK(report->report.keys == 3 && reach(report->lost, "users") && !reach(report->lost, ""));
  CHECK(report->names.count == 1 && equal(report->names.names[0], T("users")));
  CHECK(report->renamed.count == 0 && !report->names_in_doubt);
  mckv_keyspace_report_free(report);
}

static void check_entry(void* context, const mckv_batch_entry* entry) {
  const int at = (*(int*)context)++;
  CHECK(equal(entry->keyspace, at == 0 ? T("users") : T("")) && equal(entry->key, T("a")));
  if (at == 0) {
    CHECK(entry->kind == MCKV_ENTRY_PUT && equal(entry->value, T("v")) && entry->expires == 7);
  } else if (at == 1) {
    CHECK(entry->kind == MCKV_ENTRY_ERASE);
  } else {
    CHECK(entry->kind == MCKV_ENTRY_ERASE_RANGE);
    CHECK(at == 2 ? entry->end != NULL && equal(*entry->end, T("b")) : entry->end == NULL);
  }
}

static void a_batch_is_inspected_and_names_a_read_only_keyspace(void) {
  const mckv_bytes a = T("a");
  mckv_db* db = open_with("a");
  mckv_keyspace* users = keyspace_with(db, "users", "");
  mckv_keyspace* read_only;
  mckv_batch* batch;
  int entries = 0;
  OK(mckv_keyspace_read_only(users, &read_only));
  CHECK(mckv_keyspace_put(read_only, a, a) == MCKV_UNSUPPORTED);
  OK(mckv_batch_create(&batch));
  OK(mckv_batch_put_until_in(batch, read_only, a, T("v"), 7));
  OK(mckv_batch_erase(batch, a));
  OK(mckv_batch_erase_prefix(batch, a));
  OK(mckv_batch_erase_range(batch, &a, NULL));
  OK(mckv_inspect(db, batch, check_entry, &entries));
  CHECK(entries == 4 && has_keys(db, "a"));

  CHECK(mckv_inspect(db, batch, NULL, NULL) == MCKV_INVALID_ARGUMENT);
  OK(mckv_drop_keyspace(db, T("users")));
  CHECK(mckv_inspect(db, batch, check_entry, &entries) == MCKV_CLOSED && entries == 4);
  mckv_batch_free(batch);
  mckv_keyspace_free(read_only);
  mckv_keyspace_free(users);
  OK(mckv_close(db));
}

static void count_kinds(void* counts, const mckv_batch_entry* entry) {
  ++((int*)counts)[entry->kind];
}

static void a_feed_gives_each_change_until_it_is_acknowledged(void) {
  mckv_db* db = open_with("ab");
  mckv_feed* feed;
  mckv_changes* changes;
  mckv_snapshot* snapshot;
  mckv_names* names;
  mckv_feed_lag lag;
  int counts[3] = {0};
  OK(mckv_feed_open(db, T("f"), &feed));
  OK(mckv_feed_poll(feed, 0, &changes));
  CHECK(!mckv_changes_empty(changes) && mckv_changes_have_everything(changes));
  OK(mckv_changes_for_each(changes, count_kinds, counts));
  CHECK(counts[MCKV_ENTRY_PUT] == 2);
  REFUSED(mckv_changes_for_each(changes, NULL, NULL), "visit");
  OK(mckv_changes_snapshot(changes, &snapshot));
  mckv_snapshot_free(snapshot);
  OK(mckv_feed_acknowledge(feed, changes));
  mckv_changes_free(changes);
  OK(mckv_erase(db, T("a")));
  CHECK(mckv_feed_get_lag(feed, &lag) == MCKV_OK && lag.changes == 1 && lag.erases == 1);
  OK(mckv_feed_poll(feed, 1, &changes));
  OK(mckv_feed_pass(feed, changes));
  mckv_changes_free(changes);
  CHECK(mckv_feed_get_lag(feed, &lag) == MCKV_OK && lag.changes == 0);
  CHECK(mckv_get_feeds(db, &names) == MCKV_OK && names->count == 1);
  mckv_names_free(names);
  OK(mckv_drop_feed(db, T("f")));
  CHECK(mckv_feed_poll(feed, 0, &changes) == MCKV_CLOSED);
  mckv_feed_free(feed);
  OK(mckv_close(db));
}

static void backups_are_kept_and_streamed(void) {
  mckv_db* db = open_with("ab");
  mckv_backups* backups;
  mckv_backup_info info;
  mckv_backup_list* list;
  int file = open("stream", O_RDWR | O_CREAT, 0600);
  CHECK(mckv_backups_find("backups", &backups) == MCKV_NOT_FOUND);
  OK(mckv_backups_open("backups", &backups));
  CHECK(mckv_backups_add(backups, db, NULL, NULL, &info) == MCKV_OK && info.is_full);
  OK(mckv_put(db, T("c"), T("3")));
  CHECK(mckv_backups_add(backups, db, NULL, NULL, &info) == MCKV_OK && info.keys == 3);
  OK(mckv_backups_keep_last(backups, 1));
  CHECK(mckv_backups_list(backups, &list) == MCKV_OK && list->count == 1 &&
        list->backups[0].id == 2);
  mckv_backup_list_free(list);
  OK(mckv_backups_verify(backups, NULL, NULL));
  OK(mckv_backups_restore(backups, 2, "restored", NULL, NULL));
  mckv_backups_free(backups);
  OK(mckv_close(db));
  OK(mckv_open("restored", NULL, &db));
  OK(mckv_write_backup(db, file, NULL, NULL));
  OK(mckv_close(db));
  CHECK(lseek(file, 0, SEEK_SET) == 0);
  OK(mckv_restore_backup(file, "streamed"));
  close(file);
  OK(mckv_open("streamed", NULL, &db));
  CHECK(holds(db, "c", "3"));
  OK(mckv_close(db));
}

static void a_cursor_tells_when_its_key_expires(void) {
  const mckv_time later = mckv_now() + 3600 * MCKV_SECOND;
  mckv_db* db = open_with("a");
  mckv_transaction* transaction;
  mckv_cursor* cursor;
  mckv_time expires;
  OK(mckv_put_until(db, T("b"), T(""), later));
  OK(mckv_put_until(db, T("c"), T(""), later));
  OK(mckv_begin(db, &transaction));
  mckv_transaction_put_until(transaction, T("c"), T(""), later + 1);
  OK(mckv_transaction_cursor_create(transaction, NULL, NULL, &cursor));
  CHECK(mckv_cursor_expiry(cursor, &expires) == MCKV_NOT_FOUND);
  CHECK(mckv_cursor_seek_first(cursor));
  CHECK(mckv_cursor_expiry(cursor, &expires) == MCKV_OK && expires == MCKV_NEVER);
  CHECK(mckv_cursor_next(cursor));
  CHECK(mckv_cursor_expiry(cursor, &expires) == MCKV_OK && expires == later);
  CHECK(mckv_cursor_next(cursor));
  CHECK(mckv_cursor_expiry(cursor, &expires) == MCKV_OK && expires == later + 1);
  OK(mckv_put_until(db, T("d"), T(""), later + 1));
  OK(mckv_set_time(db, &later));
  CHECK(mckv_expiry(db, T("b"), &expires) == MCKV_NOT_FOUND);
  OK(mckv_set_time(db, NULL));
  OK(mckv_expiry(db, T("d"), &expires));
  OK(mckv_close(db));
  CHECK(mckv_cursor_expiry(cursor, &expires) == MCKV_CLOSED);
  mckv_cursor_free(cursor);
  mckv_transaction_free(transaction);
}

#define CASE(name) \
  { #name, name }

static const struct {
  const char* name;
  void (*run)(void);
} cases[] = {
    CASE(names_its_version_and_codes),
    CASE(any_bytes_survive_a_reopen),
    CASE(options_reach_the_store),
    CASE(a_null_bound_is_no_bound_and_an_empty_one_is_a_key),
    CASE(compare_exchange_takes_null_as_absent),
    CASE(a_batch_applies_its_entries_in_order),
    CASE(one_bad_entry_spoils_a_batch_or_a_transaction),
    CASE(view_and_multi_get_tell_empty_from_absent),
    CASE(a_cursor_moves_both_ways_within_its_range),
    CASE(a_snapshot_keeps_its_instant),
    CASE(the_second_of_two_crossing_transactions_conflicts),
    CASE(handles_outlive_their_store),
    CASE(null_is_refused_by_name),
    CASE(each_thread_has_its_own_bounded_message),
    CASE(the_graph_agrees_with_the_statistics),
    CASE(a_backup_checks_and_recovers_whole),
    CASE(damage_is_reported_and_salvaged),
    CASE(a_store_lives_in_the_applications_pool),
    CASE(keyspaces_are_listed_found_and_dropped),
    CASE(a_keyspace_reads_and_writes_only_its_own_keys),
    CASE(a_batch_and_a_snapshot_span_keyspaces),
    CASE(a_key_lasts_until_its_expiry),
    CASE(no_update_is_lost),
    CASE(an_update_may_keep_erase_or_give_up),
    CASE(a_transaction_scans_its_own_writes_and_conflicts_with_a_phantom),
    CASE(a_transaction_spans_keyspaces),
    CASE(a_range_is_compacted_and_estimated),
    CASE(a_keyspace_is_compressed_and_unpacked_again),
    CASE(only_a_closed_store_is_destroyed),
    CASE(reports_name_the_keyspace),
    CASE(a_batch_is_inspected_and_names_a_read_only_keyspace),
    CASE(a_cursor_tells_when_its_key_expires),
    CASE(a_feed_gives_each_change_until_it_is_acknowledged),
    CASE(backups_are_kept_and_streamed),
};

int main(int argc, char** argv) {
  for (size_t i = 0; argc == 2 && i < sizeof cases / sizeof cases[0]; ++i) {
    if (strcmp(argv[1], cases[i].name) != 0) continue;
    cases[i].run();
    return 0;
  }
  fputs("usage: c_test CASE\n", stderr);
  return 2;
}
