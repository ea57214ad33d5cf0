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
  REFUSED(mckv_write(db, NULL), "batch");
  REFUSED(mckv_batch_erase(NULL, T("a")), "batch");
  REFUSED(mckv_transaction_commit(NULL), "transaction");
  REFUSED(mckv_cursor_status(NULL), "cursor");
  REFUSED(mckv_backup(db, NULL, NULL, NULL), "directory");
  REFUSED(mckv_check(NULL, NULL, NULL, &report), "directory");
  CHECK(!mckv_cursor_seek_first(NULL) && !mckv_cursor_next(NULL) && mckv_batch_size(NULL) == 0);
  mckv_buffer_free(NULL);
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
  CHECK(mckv_check("store", NULL, NULL, &check) == MCKV_BUSY && check == NULL);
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
  pmemobj_close(pool);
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
