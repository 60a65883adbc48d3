#include "daemon/registry/locator.h"

#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "daemon/ports/job.h"
#include "daemon/support/log.h"

const char SAVED_BINDING[] = "adapter";
const char SAVED_SHARED_SERIAL[] = "shared_serial";

struct locator {
    struct claim claim; /* first, so that a claim leads to its locator */
    struct locators *all;
    const char *port;
    locator_found *found;
    void *data;

    struct survey_job *job; /* the one under way, or NULL */
    bool needs_another_job; /* something has happened since that one began */
    bool is_finding;
    bool exchanges_name;
    char unplugged_twin[DEVICE_NAME_SIZE]; /* a device whose cable was out while this one's was, or empty */
};

struct survey_job {
    struct port_job job;
    struct locator *locator; /* NULL once that is gone */
    struct port_address address;
    struct usb_model known;
    struct survey survey;
};

/* A binding as it is stored */

static cJSON *binding_to_json(const struct binding *binding, const char *port)
{
    const struct adapter_identity *identity = &binding->identity;
    cJSON *json = json_object_with("port", port);
    cJSON_AddBoolToObject(json, "follows_name", binding->follows_name);
    cJSON_AddNumberToObject(json, "vendor", identity->model.vendor);
    cJSON_AddNumberToObject(json, "product", identity->model.product);
    json_add_text(json, "serial", identity->serial);
    cJSON_AddNumberToObject(json, "line", identity->line);
    json_add_text(json, "socket", identity->socket);
    json_add_text(json, "socket_label", identity->socket_label);
    json_add_text(json, "left_socket", binding->left_socket);
    json_add_text(json, "name", binding->name);
    return json;
}

static int stored_integer(const cJSON *json, const char *key)
{
    const cJSON *number = json_member(json, key);
    return number ? number->valueint : 0;
}

static struct binding binding_from_json(const cJSON *json)
{
    struct binding binding = {.is_set = true, .follows_name = json_is_true(json, "follows_name")};
    struct adapter_identity *identity = &binding.identity;
    identity->model.vendor = stored_integer(json, "vendor");
    identity->model.product = stored_integer(json, "product");
    identity->line = stored_integer(json, "line");
    snprintf(identity->serial, sizeof identity->serial, "%s", json_text(json, "serial"));
    snprintf(identity->socket, sizeof identity->socket, "%s", json_text(json, "socket"));
    snprintf(identity->socket_label, sizeof identity->socket_label, "%s", json_text(json, "socket_label"));
    snprintf(binding.left_socket, sizeof binding.left_socket, "%s", json_text(json, "left_socket"));
    snprintf(binding.name, sizeof binding.name, "%s", json_text(json, "name"));
    return binding;
}

static void store_binding(void *data, const struct claim *claim)
{
    struct locators *all = data;
    const struct locator *locator = (const struct locator *)claim;

    cJSON *json = binding_to_json(&claim->binding, locator->port);
    if (cJSON_Compare(json, json_member(all->bindings, claim->device), true)) {
        cJSON_Delete(json);
        return;
    }
    json_set(all->bindings, claim->device, json);
    all->store(all->data, SAVED_BINDING, claim->device, json);
}

static void store_shared_serial(void *data, const char *key)
{
    struct locators *all = data;
    log_warning("two USB adapters have the identity %s, so each is known by its socket", key);
    all->store(all->data, SAVED_SHARED_SERIAL, key, json_member(all->identities.shared_serials, key));
}

void locators_init(struct locators *all)
{
    all->bindings = cJSON_CreateObject();
    all->identities = (struct identities){
        .shared_serials = cJSON_CreateObject(),
        .serial_is_shared = store_shared_serial,
        .binding_changed = store_binding,
        .data = all,
    };
    LIST_INIT(&all->identities.claims);
}

void locators_free(struct locators *all)
{
    cJSON_Delete(all->bindings);
    cJSON_Delete(all->identities.shared_serials);
}

void locators_forget(struct locators *all, const char *device)
{
    if (!json_member(all->bindings, device))
        return;
    cJSON_DeleteItemFromObjectCaseSensitive(all->bindings, device);
    all->store(all->data, SAVED_BINDING, device, NULL);
}

/* Drawing conclusions from a survey */

/* The name has passed device_spec_check(). */
static void parse_port(struct locator *locator)
{
    struct problem unused;
    port_address_parse(locator->port, &locator->claim.address, &unused);
}

/* The name is stored, and /dev/ttyUSB0 may be another adapter after a restart. */
static void exchange_name(struct locator *locator, const struct adapter *adapter)
{
    struct locators *all = locator->all;
    struct claim *claim = &locator->claim;
    if (!adapter || identity_name_is_socket(&claim->address) || identity_name_may_be_shared(&claim->address))
        return;

    struct binding binding = identity_bind(&all->identities, claim, adapter, false);
    all->rename_port(all->data, claim->device, binding.name);
    parse_port(locator);
    if (!identity_find_owner(&all->identities, adapter, claim)) {
        claim->binding = binding;
        store_binding(all, claim);
    }
}

static bool follows_name(const struct claim *claim, const struct survey *survey)
{
    if (claim->binding.is_set)
        return claim->binding.follows_name;
    if (identity_name_is_socket(&claim->address))
        return true;
    return survey->is_link && !identity_name_may_be_shared(&claim->address);
}

/* Both are marked, since the second to be unplugged may be back before the first looks again. */
static void note_unplugged_twin(struct locator *locator, const struct survey *survey)
{
    const struct claim *claim = &locator->claim;
    if (!claim->binding.is_set)
        return;
    const struct claim *twin = identity_find_unplugged_twin(&locator->all->identities, claim,
                                                            &claim->binding.identity, &survey->adapters);
    if (!twin)
        return;

    struct locator *other = (struct locator *)twin;
    snprintf(locator->unplugged_twin, sizeof locator->unplugged_twin, "%s", twin->device);
    snprintf(other->unplugged_twin, sizeof other->unplugged_twin, "%s", claim->device);
}

static void choose(struct locator *locator, const struct survey *survey)
{
    const struct identities *identities = &locator->all->identities;
    struct claim *claim = &locator->claim;
    if (locator->exchanges_name)
        exchange_name(locator, survey->named);
    locator->exchanges_name = false;
    locator->is_finding = false;

    const struct adapter *adapter;
    struct problem problem;
    if (!identity_choose(identities, claim, survey, &adapter, &problem)) {
        note_unplugged_twin(locator, survey);
        locator->found(locator->data, NULL, &problem);
        return;
    }

    if (adapter)
        claim->opening = identity_bind(identities, claim, adapter, follows_name(claim, survey));
    locator->found(locator->data, adapter, NULL);
}

/* Taking a survey */

static void start_survey(struct locator *locator);

static void take_survey(struct port_job *port_job)
{
    struct survey_job *job = port_job->data;
    survey_take(&job->survey, &job->address, job->known);
}

static void on_surveyed(struct port_job *port_job)
{
    struct survey_job *job = port_job->data;
    struct locator *locator = job->locator;

    if (locator) {
        locator->job = NULL;
        identities_note_twins(&locator->all->identities, &job->survey.adapters);
        if (locator->needs_another_job)
            start_survey(locator);
        else if (locator->is_finding)
            choose(locator, &job->survey);
    }
    survey_free(&job->survey);
    free(job);
}

static void start_survey(struct locator *locator)
{
    locator->needs_another_job = locator->job != NULL;
    if (locator->job)
        return;

    struct survey_job *job = NEW(struct survey_job);
    job->job.data = job;
    job->locator = locator;
    job->address = locator->claim.address;
    job->known = locator->claim.binding.identity.model;
    locator->job = job;
    port_job_start(locator->all->loop, &job->job, take_survey, on_surveyed);
}

/* For the connection */

void locator_find(struct locator *locator)
{
    locator->is_finding = true;
    start_survey(locator);
}

void locator_look_for_twin(struct locator *locator)
{
    const struct binding *binding = &locator->claim.binding;
    if (binding->is_set && identity_is_unique(&locator->all->identities, &binding->identity))
        start_survey(locator);
}

bool locator_note_opened(struct locator *locator, char twin[DEVICE_NAME_SIZE])
{
    struct claim *claim = &locator->claim;
    if (claim->opening.is_set) {
        claim->binding = claim->opening;
        store_binding(locator->all, claim);
    } else {
        claim->binding = (struct binding){0};
        locators_forget(locator->all, claim->device);
    }
    claim->opening = (struct binding){0};

    memcpy(twin, locator->unplugged_twin, DEVICE_NAME_SIZE);
    locator->unplugged_twin[0] = '\0';
    return twin[0] != '\0';
}

void locator_note_failed(struct locator *locator)
{
    locator->claim.opening = (struct binding){0};
}

void locator_choose_anew(struct locator *locator)
{
    locator->claim.binding = (struct binding){0};
    locators_forget(locator->all, locator->claim.device);
    locator->claim.opening = (struct binding){0};
    locator->is_finding = false;
    locator->exchanges_name = true;
    locator->unplugged_twin[0] = '\0';
}

const struct claim *locator_claim(const struct locator *locator)
{
    return &locator->claim;
}

struct locator *locator_create(struct locators *all, const char *device, const char *port,
                               locator_found *found, void *data)
{
    struct locator *locator = NEW(struct locator);
    *locator =
        (struct locator){.claim.device = device, .all = all, .port = port, .found = found, .data = data};
    parse_port(locator);
    LIST_INSERT_HEAD(&all->identities.claims, &locator->claim, entry);

    /* A binding lasts for as long as the port keeps its name. */
    const cJSON *stored = json_member(all->bindings, device);
    if (json_text_is(stored, "port", port))
        locator->claim.binding = binding_from_json(stored);
    else
        locators_forget(all, device);
    return locator;
}

void locator_destroy(struct locator *locator)
{
    if (locator->job)
        locator->job->locator = NULL;
    LIST_REMOVE(&locator->claim, entry);
    free(locator);
}
