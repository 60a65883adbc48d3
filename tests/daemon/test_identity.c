/* Which adapter a device takes, on a made-up bus. */
#include <stdio.h>
#include <string.h>

#include "daemon/ports/identity.h"
#include "tests/support/unit.h"

enum { SOCKETS = 6, DEVICES = 3, NONE = -1 };

static const char SHARED_LINK[] = LINKS_BY_ID "0001";

static struct {
    struct identities all;
    struct adapter adapters[SOCKETS];
    size_t count;
    struct claim claims[DEVICES];
    struct problem problem;
} bus;

static void ignore_serial(void *data, const char *key)
{
    (void)data;
    (void)key;
}

static void ignore_binding(void *data, const struct claim *claim)
{
    (void)data;
    (void)claim;
}

static void start_over(void)
{
    cJSON_Delete(bus.all.shared_serials);
    memset(&bus, 0, sizeof bus);
    bus.all = (struct identities){
        .shared_serials = cJSON_CreateObject(),
        .serial_is_shared = ignore_serial,
        .binding_changed = ignore_binding,
    };
}

static struct adapter_list plugged_in(void)
{
    return (struct adapter_list){.items = bus.adapters, .count = bus.count};
}

/* Its terminal has the socket's number, as has its address on the bus. */
static struct adapter *plug(int socket, const char *serial)
{
    struct adapter *adapter = &bus.adapters[bus.count++];
    *adapter = (struct adapter){.identity.model = {.vendor = 1, .product = 2}, .address = (unsigned)socket};
    snprintf(adapter->identity.serial, sizeof adapter->identity.serial, "%s", serial);
    snprintf(adapter->identity.socket, sizeof adapter->identity.socket, "host/%d", socket);
    snprintf(adapter->terminal, sizeof adapter->terminal, "/dev/ttyUSB%d", socket);
    snprintf(adapter->by_path, sizeof adapter->by_path, LINKS_BY_PATH "%d", socket);
    snprintf(adapter->by_id, sizeof adapter->by_id, LINKS_BY_ID "%s", serial);
    return adapter;
}

static void unplug(int socket)
{
    for (size_t i = 0; i < bus.count; i++) {
        if (bus.adapters[i].address == (unsigned)socket)
            bus.adapters[i] = bus.adapters[--bus.count];
    }
}

static struct claim *add_device(int number, const char *port)
{
    struct claim *claim = &bus.claims[number];
    claim->device = "bed";
    assert_true(port_address_parse(port, &claim->address, &bus.problem));
    LIST_INSERT_HEAD(&bus.all.claims, claim, entry);
    return claim;
}

/* Returns the socket that the device opens, or NONE. Any link leads to the last adapter that it fits, and
 * "/dev/own" fits all. */
static int open_port(struct claim *claim)
{
    struct survey survey = {.adapters = plugged_in()};
    const char *path = claim->address.text;
    bool is_own_link = strcmp(path, "/dev/own") == 0;
    for (size_t i = 0; i < bus.count; i++) {
        const struct adapter *adapter = &bus.adapters[i];
        if (is_own_link || strcmp(path, adapter->terminal) == 0 || strcmp(path, adapter->by_id) == 0 ||
            strcmp(path, adapter->by_path) == 0)
            survey.named = adapter;
    }
    if (!survey.named)
        problem_set(&survey.path_problem, "port_missing", "it is not there");

    identities_note_twins(&bus.all, &survey.adapters);
    const struct adapter *chosen;
    if (!identity_choose(&bus.all, claim, &survey, &chosen, &bus.problem))
        return NONE;
    claim->binding =
        identity_bind(&bus.all, claim, chosen, is_own_link || identity_name_is_socket(&claim->address));
    return (int)chosen->address;
}

static void assert_waits(struct claim *claim, const char *reason)
{
    assert_int_equal(open_port(claim), NONE);
    assert_string_equal(bus.problem.reason, reason);
}

static bool is_unique(const char *serial)
{
    start_over();
    return identity_is_unique(&bus.all, &plug(1, serial)->identity);
}

TEST(serial_numbers_that_many_adapters_have_are_not_trusted)
{
    static const char *const common[] = {
        "",           "0",          "1",
        "0001",       "00000000",   "FFFFFFFF",
        "123456",     "0123456789", "0123456789ABCDEF",
        "1234567890", "A50285BI",   "00000000001A",
    };
    for (size_t i = 0; i < sizeof common / sizeof *common; i++)
        assert_false(is_unique(common[i]));
    assert_true(is_unique("FT4XK2QD"));
    assert_true(is_unique("01C4A2F7"));
    assert_true(is_unique("0002"));
}

TEST(a_socket_takes_any_adapter_but_another_devices)
{
    start_over();
    struct claim *by_socket = add_device(0, LINKS_BY_PATH "1");
    struct claim *by_serial = add_device(1, "/dev/ttyUSB2");
    plug(1, "A7");
    plug(2, "B7");
    assert_int_equal(open_port(by_socket), 1);
    assert_int_equal(open_port(by_serial), 2);

    unplug(1);
    unplug(2);
    plug(1, "B7");
    plug(2, "A7");
    assert_waits(by_socket, "port_in_use");
    assert_int_equal(open_port(by_serial), 1);

    unplug(1);
    plug(1, "C7");
    assert_int_equal(open_port(by_socket), 1);
}

TEST(another_model_in_the_socket_of_an_adapter_without_a_serial_number_is_left_alone)
{
    start_over();
    struct claim *claim = add_device(0, "/dev/ttyUSB1");
    plug(1, "");
    assert_int_equal(open_port(claim), 1);
    unplug(1);
    plug(1, "")->identity.model.product = 3;
    assert_waits(claim, "port_missing");
}

TEST(a_users_own_link_may_pass_to_another_adapter_but_not_to_a_twin)
{
    start_over();
    struct claim *claim = add_device(0, "/dev/own");
    plug(1, "0001");
    assert_int_equal(open_port(claim), 1);
    plug(2, "0001");
    assert_int_equal(open_port(claim), 1);
    unplug(1);
    assert_waits(claim, "port_ambiguous");
    plug(3, "A7");
    assert_int_equal(open_port(claim), 3);
}

TEST(a_shared_name_gets_the_twin_that_is_left_unless_another_device_misses_its_own)
{
    start_over();
    struct claim *first = add_device(0, LINKS_BY_PATH "1");
    struct claim *second = add_device(1, SHARED_LINK);
    plug(1, "0001");
    assert_waits(second, "port_in_use");
    assert_int_equal(open_port(first), 1);

    unplug(1);
    plug(2, "0001");
    assert_waits(second, "port_ambiguous");
    plug(1, "0001");
    assert_int_equal(open_port(second), 2);
}

TEST(a_usb_identity_keeps_to_the_serial_number_that_it_found)
{
    start_over();
    struct claim *claim = add_device(0, "usb:1:2");
    plug(1, "A7");
    assert_int_equal(open_port(claim), 1);
    unplug(1);
    plug(1, "B7");
    assert_waits(claim, "port_missing");
    plug(4, "A7");
    assert_int_equal(open_port(claim), 4);
}

TEST(the_terminals_of_one_adapter_are_no_twins_and_keep_their_devices)
{
    start_over();
    struct claim *claim = add_device(0, "/dev/second");
    plug(1, "A7");
    struct adapter *second = plug(1, "A7");
    second->identity.line = 1;
    strcpy(second->terminal, "/dev/second");
    assert_int_equal(open_port(claim), 1);
    assert_null(identity_find_owner(&bus.all, &bus.adapters[0], NULL));

    bus.count = 0;
    plug(2, "A7");
    assert_waits(claim, "port_missing");
    plug(2, "A7")->identity.line = 1;
    assert_int_equal(open_port(claim), 2);
}

/* Each subject's cable goes into its own socket or a spare one, in any order. */
static void play_unplugs(uint64_t seed, const char *serial, int naming)
{
    start_over();
    int socket_of[DEVICES];
    for (int bed = 0; bed < DEVICES; bed++) {
        const struct adapter *adapter = plug(bed, serial);
        const char *names[] = {adapter->terminal, adapter->by_id, adapter->by_path, "usb:1:2"};
        socket_of[bed] = bed;
        assert_int_equal(open_port(add_device(bed, names[naming])), bed);
    }

    for (int step = 0; step < 200; step++) {
        int moved = (int)random_below(&seed, DEVICES);
        unplug(socket_of[moved]);
        int places[] = {NONE, moved, DEVICES + (moved + 1) % DEVICES};
        socket_of[moved] = places[random_below(&seed, 3)];
        if (socket_of[moved] != NONE)
            plug(socket_of[moved], serial);

        for (int bed = 0; bed < DEVICES; bed++)
            assert_int_equal(open_port(&bus.claims[bed]), socket_of[bed] == bed ? bed : NONE);
    }
}

TEST(no_order_of_unplugs_gives_a_device_anothers_twin)
{
    static const char *const serials[] = {"", "0001", "A7C3"};
    for (size_t i = 0; i < sizeof serials / sizeof *serials; i++) {
        for (int naming = 0; naming < 4; naming++)
            play_unplugs(i * 4 + (size_t)naming, serials[i], naming);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(serial_numbers_that_many_adapters_have_are_not_trusted),
        cmocka_unit_test(a_socket_takes_any_adapter_but_another_devices),
        cmocka_unit_test(another_model_in_the_socket_of_an_adapter_without_a_serial_number_is_left_alone),
        cmocka_unit_test(a_users_own_link_may_pass_to_another_adapter_but_not_to_a_twin),
        cmocka_unit_test(a_shared_name_gets_the_twin_that_is_left_unless_another_device_misses_its_own),
        cmocka_unit_test(a_usb_identity_keeps_to_the_serial_number_that_it_found),
        cmocka_unit_test(the_terminals_of_one_adapter_are_no_twins_and_keep_their_devices),
        cmocka_unit_test(no_order_of_unplugs_gives_a_device_anothers_twin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
