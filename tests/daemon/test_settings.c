#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "daemon/config/table.h"
#include "tests/support/unit.h"

static struct settings settings;
static struct problem problem;

static bool read_bytes(const char *bytes, size_t size)
{
    settings_free(&settings);
    settings = (struct settings){.devices = cJSON_CreateArray()};
    return settings_read_text(&settings, "my.conf", bytes, size, &problem);
}

static void assert_sample_was_read(void)
{
    const cJSON *device = settings.devices->child;
    assert_int_equal(settings.listen_port, 9000);
    assert_near(settings.laser_limit_s, 120, 0);
    assert_string_equal(json_text(device, "name"), "Bed-1");
    assert_string_equal(json_text(device, "port"), "/dev/caf\xc3\xa9");
    assert_true(cJSON_IsTrue(cJSON_GetObjectItem(cJSON_GetObjectItem(device, "settings"), "capture")));
}

static const char sample[] = "[server]\nlisten = 127.0.0.1:9000\n[lasers]\nlimit_s = 120\n"
                             "[device Bed-1]\ndriver = ldf\nport = /dev/caf\xc3\xa9\ncapture = true\n";

TEST(a_file_as_people_type_it_reads_like_a_clean_one)
{
    const char *variants[] = {
        sample,
        "# Gef\xe4\xdf\n[server]\nlisten =\xc2\xa0"
        "127.0.0.1:9000\n[lasers]\n\xc2\xa0limit_s\xc2\xa0= 120\xc2\xa0\n"
        "[device\xc2\xa0"
        "Bed-1]\ndriver = LDF\nport = /dev/caf\xc3\xa9\ncapture = true\n",
        "\xef\xbb\xbf# Lab 2\r\n\r\n[Server]\r\n  Listen=127.0.0.1:9000 ; local\r\n[ lasers ]\r\n\tlimit_s: "
        "120 # short\r\n"
        "[device \"Bed-1\"]\r\n  driver = ldf\r\n  port = \"/dev/caf\xc3\xa9\"\r\n  capture = Yes",
        "[lasers]\rlimit_s=120\r[server]\rlisten=127.0.0.1:9000\r[device]\rname=Bed-1\rdriver=ldf\rport=/dev/"
        "caf\xc3\xa9\rcapture=on\r",
    };
    for (size_t i = 0; i < COUNT_OF(variants); i++) {
        assert_true(read_bytes(variants[i], strlen(variants[i])));
        assert_sample_was_read();
    }
}

TEST(so_does_utf16_of_either_order)
{
    for (int big = 0; big < 2; big++) {
        char wide[2 * sizeof sample] = {big ? '\xfe' : '\xff', big ? '\xff' : '\xfe'};
        size_t size = 2;
        for (const char *c = sample; *c; c++, size += 2)
            wide[size + big] = *c == '\xc3' ? (char)(*++c + 0x40) : *c;
        assert_true(read_bytes(wide, size));
        assert_sample_was_read();
    }
}

TEST(a_mistake_is_reported_with_its_line)
{
    static const char *const cases[][2] = {
        {"[server]\n\nlisten = 8470\n", "my.conf:3: listen must be HOST:PORT"},
        {"[server]\nlisen = a:1\n", "my.conf:2: [server] has no setting \"lisen\"; it has listen,"},
        {"[server]\ndatabase = x\n", "my.conf:2: database belongs under [storage]"},
        {"# a\n[sever]\n", "my.conf:2: the section [sever]"},
        {"colour = red\n", "my.conf:1: \"colour\" stands before any [section]"},
        {"[server\n", "my.conf:1: expected [section] or key = value"},
        {"[lasers]\nlimit_s\n", "my.conf:2: expected [section] or key = value"},
        {"[lasers]\nlimit_s = 1,5\n", "my.conf:2: limit_s must be a number from 1 to 86400"},
        {"[lasers]\nlimit_s = 5\nlimit_s = 6\n", "my.conf:3: limit_s was already set on line 2"},
        {"[device a]\nport = /dev/x\ndriver = lfd\n[server]\n", "my.conf:3: driver \"lfd\" is unknown"},
        {"\n[device a]\ndriver = ldf\n", "my.conf:2: port must be"},
        {"[device a]\nbyte_order = middle\ndriver = ldf\nport = x\n", "my.conf:2: byte_order must be one of"},
        {"[device a]\ndriver = ldf\nport = usb:12\n", "my.conf:3: port \"usb:12\" must be usb:VID:PID"},
        {"[device a]\ndriver=ldf\nport=x\n[device a]\ndriver=ldf\nport=y\n",
         "my.conf:4: two devices are named a"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_false(read_bytes(cases[i][0], strlen(cases[i][0])));
        problem.message[strlen(cases[i][1])] = '\0';
        assert_string_equal(problem.message, cases[i][1]);
    }
}

TEST(what_is_no_text_is_refused)
{
    assert_false(read_bytes("SQLite format 3\0\1", 17));
    assert_non_null(strstr(problem.message, "no text file"));
}

TEST(a_path_in_another_code_page_is_not_taken_for_another_file)
{
    static const char text[] = "[storage]\ndatabase = /srv/Gef\xe4\xdf.db\n";
    assert_false(read_bytes(text, sizeof text - 1));
    assert_non_null(strstr(problem.message, "my.conf:2: the value of database is not UTF-8"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_as_people_type_it_reads_like_a_clean_one),
        cmocka_unit_test(so_does_utf16_of_either_order),
        cmocka_unit_test(a_mistake_is_reported_with_its_line),
        cmocka_unit_test(what_is_no_text_is_refused),
        cmocka_unit_test(a_path_in_another_code_page_is_not_taken_for_another_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
