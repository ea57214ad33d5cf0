// A program that knows only LevelDB's C API. It puts one key into the database "linked".
#include <leveldb/c.h>
#include <stdio.h>

int main(void) {
  char* error = NULL;
  leveldb_options_t* const options = leveldb_options_create();
  leveldb_writeoptions_t* const plainly = leveldb_writeoptions_create();
  leveldb_options_set_create_if_missing(options, 1);
  leveldb_t* const db = leveldb_open(options, "linked", &error);
  if (db != NULL) {
    leveldb_put(db, plainly, "lime", 4, "green", 5, &error);
    leveldb_close(db);
  }
  if (error != NULL) puts(error);
  return error != NULL;
}
