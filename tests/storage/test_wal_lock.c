/* No commit and checkpoint overlap: neither between our own connections, nor with another program's. */
#include <sqlite3.h>

#include "storage/saved.h"
#include "storage/wal.h"
#include "tests/storage/scratch.h"

/* As another program has it. */
static sqlite3 *open_plain(void)
{
    sqlite3 *plain = NULL;
    OK(sqlite3_open(scratch.path, &plain));
    OK(sqlite3_exec(plain, "SELECT * FROM saved", NULL, NULL, NULL));
    return plain;
}

/* -1 if the checkpoint could not begin. */
static int checkpointed_pages(sqlite3 *connection, int mode)
{
    int pages = -1;
    sqlite3_wal_checkpoint_v2(connection, NULL, mode, NULL, &pages);
    return pages;
}

TEST(no_checkpoint_begins_during_our_transaction)
{
    struct db second;
    OK(db_open(&second, scratch.path, DB_WRITE));
    second.lock_timeout_ms = 1;
    sqlite3 *plain = open_plain();
    OK(saved_put(db, "kind", "first", "1"));

    OK(db_begin(db, DB_WRITE));
    for (int mode = SQLITE_CHECKPOINT_PASSIVE; mode <= SQLITE_CHECKPOINT_TRUNCATE; mode++) {
        assert_int_equal(checkpointed_pages(second.sqlite, mode), -1);
        assert_int_equal(checkpointed_pages(plain, mode), -1);
    }
    OK(db_end(db, 0));

    assert_true(checkpointed_pages(plain, SQLITE_CHECKPOINT_PASSIVE) > 0);
    sqlite3_close(plain);
    db_close(&second);
}

TEST(our_checkpoint_does_not_begin_during_another_programs_transaction)
{
    sqlite3 *plain = open_plain();
    OK(saved_put(db, "kind", "first", "1"));
    OK(sqlite3_exec(plain, "BEGIN IMMEDIATE", NULL, NULL, NULL));
    assert_int_equal(checkpointed_pages(db->sqlite, SQLITE_CHECKPOINT_PASSIVE), -1);
    OK(sqlite3_exec(plain, "COMMIT", NULL, NULL, NULL));
    assert_true(wal_empty(db));
    sqlite3_close(plain);
}

TEST(closing_makes_a_checkpoint_only_as_the_last_connection)
{
    struct db second;
    OK(db_open(&second, scratch.path, DB_READ));
    append_wave(new_segment(new_session(NULL, START_US), &WAVE), 0, 1000);
    int64_t wal_bytes = file_size(scratch_path("test.db-wal"));
    db_close(&second);
    assert_int_equal(file_size(scratch_path("test.db-wal")), wal_bytes);
    db_close(db);
    assert_int_equal(access(scratch_path("test.db-wal"), F_OK), -1);
}

TEST(a_checkpoint_never_has_to_grow_the_file)
{
    append_wave(new_segment(new_session(NULL, START_US), &WAVE), 0, 100000);
    int64_t bytes = file_size(scratch.path);
    assert_true(wal_empty(db));
    assert_int_equal(file_size(scratch.path), bytes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(no_checkpoint_begins_during_our_transaction),
        SCRATCH_TEST(our_checkpoint_does_not_begin_during_another_programs_transaction),
        SCRATCH_TEST(closing_makes_a_checkpoint_only_as_the_last_connection),
        SCRATCH_TEST(a_checkpoint_never_has_to_grow_the_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
