/* The quick start, in C99. */
#include <mckv/c.h>
#include <stdio.h>
#include <stdlib.h>

static void must(mckv_code code) {
  if (code == MCKV_OK) return;
  fprintf(stderr, "%s: %s\n", mckv_code_name(code), mckv_error_message());
  exit(1);
}

int main(void) {
  mckv_db* db;
  must(mckv_open("fruit", NULL, &db));
  must(mckv_put(db, mckv_text("colour/lime"), mckv_text("green")));
  must(mckv_put(db, mckv_text("colour/cherry"), mckv_text("red")));
  must(mckv_put(db, mckv_text("taste/lime"), mckv_text("sour")));

  mckv_buffer taste;
  must(mckv_get(db, mckv_text("taste/lime"), &taste));
  printf("a lime is %s\n", taste.data);
  mckv_buffer_free(&taste);

  mckv_cursor* colours;
  must(mckv_prefix_cursor_create(db, mckv_text("colour/"), &colours));
  for (bool at = mckv_cursor_seek_first(colours); at; at = mckv_cursor_next(colours)) {
    const mckv_bytes key = mckv_cursor_key(colours);
    const mckv_bytes value = mckv_cursor_value(colours);
    printf("%.*s = %.*s\n", (int)key.size, (const char*)key.data, (int)value.size,
           (const char*)value.data);
  }
  must(mckv_cursor_status(colours));
  mckv_cursor_free(colours);

  must(mckv_close(db));
  return 0;
}
