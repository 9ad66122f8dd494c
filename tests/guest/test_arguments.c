/* NULL, NaN and wrong lengths on every public function. Each is first called with valid arguments,
 * and then with one of them spoilt at a time, so that a refusal is for that argument's sake. */
#include "guest/calls.h"
#include "guest/specimens.h"
#include "support/support.h"

#include <dosi/dosi.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    ARRAY_SIZE = 4096
};

typedef struct {
    const public_call *function;
    int count;
    argument arguments[MAX_PARAMETERS];
    int64_t lengths[MAX_PARAMETERS];
    void *new_handles[MAX_PARAMETERS];
    union {
        double reals[ARRAY_SIZE];
        int32_t integers[ARRAY_SIZE];
        int64_t long_integers[ARRAY_SIZE];
        char text[ARRAY_SIZE];
    } arrays[MAX_PARAMETERS];
} trial;

static trial now;

static int32_t apply_zero(const double *input, int64_t input_length, double *output,
                          int64_t output_length, void *user)
{
    (void)input;
    (void)input_length;
    (void)user;
    memset(output, 0, (size_t)output_length * sizeof *output);
    return 0;
}

static void *fill_array(int i, const parameter *about)
{
    if (strcmp(about->value, "nodes") == 0) {
        const dosi_mesh *mesh = specimen("dosi_mesh");
        OK(dosi_mesh_get_nodes(mesh, now.arrays[i].reals, 2 * dosi_mesh_node_count(mesh)));
        return &now.arrays[i];
    }
    const char *next = about->value;
    for (int k = 0; k < ARRAY_SIZE; k++) {
        char *rest;
        const double value = strtod(next, &rest);
        next = *rest ? rest : about->value;
        if (about->role == INTEGERS)
            now.arrays[i].integers[k] = (int32_t)value;
        else if (about->role == LONG_INTEGERS)
            now.arrays[i].long_integers[k] = (int64_t)value;
        else
            now.arrays[i].reals[k] = value;
    }
    return &now.arrays[i];
}

static void *fill_text(int i, const char *folder_or_text, const char *name)
{
    snprintf(now.arrays[i].text, ARRAY_SIZE, "%s%s", folder_or_text, name);
    return now.arrays[i].text;
}

static argument valid_argument(int i)
{
    const parameter *about = &now.function->parameters[i];
    switch (about->role) {
    case HANDLE:
        return (argument){.pointer = specimen(about->value)};
    case NEW_HANDLE:
        return (argument){.pointer = &now.new_handles[i]};
    case TEXT:
        return (argument){.pointer = fill_text(i, about->value, "")};
    case INPUT_FILE:
        return (argument){.pointer = fill_text(i, specimen_file(about->value), "")};
    case OUTPUT_FILE:
        return (argument){.pointer = fill_text(i, scratch_path("new-"), about->value)};
    case REALS:
    case INTEGERS:
    case LONG_INTEGERS:
    case OUTPUT:
        return (argument){.pointer = fill_array(i, about)};
    case REAL:
        return (argument){.real = strtod(about->value, NULL)};
    case LENGTH:
        return (argument){.integer = now.lengths[i]};
    case FUNCTION:
        return (argument){.function = strcmp(about->value, "dosi_apply_fn") == 0
                                          ? (void (*)(void))apply_zero
                                          : NULL};
    default:
        return (argument){.integer = strtol(about->value, NULL, 10)};
    }
}

static void make_valid(void)
{
    for (int i = 0; i < now.count; i++)
        now.arguments[i] = valid_argument(i);
}

static int32_t call(void)
{
    const public_call *function = now.function;
    for (int i = 0; i < now.count; i++)
        now.new_handles[i] = &now;
    dosi_set_last_error(NULL);
    const int32_t status = function->call(now.arguments);
    for (int i = 0; i < now.count; i++) {
        const parameter *about = &function->parameters[i];
        if (about->role != NEW_HANDLE || !now.arguments[i].pointer)
            continue;
        ck_assert_msg(status == DOSI_OK || !now.new_handles[i], "%s failed, but left `%s` set",
                      function->name, about->name);
        specimen_free(about->value, now.new_handles[i]);
    }
    return status;
}

/* Counts through the combinations of lengths, like an odometer, until the call accepts one. */
static bool find_lengths(void)
{
    int choices[MAX_PARAMETERS] = {0};
    for (int turned = 0; turned < now.count;) {
        for (int i = 0; i < now.count; i++)
            if (now.function->parameters[i].role == LENGTH)
                now.arguments[i].integer = now.lengths[i] = specimen_length(choices[i]);
        if (call() == DOSI_OK)
            return true;
        for (turned = 0; turned < now.count; choices[turned++] = 0)
            if (now.function->parameters[turned].role == LENGTH &&
                specimen_length(++choices[turned]) >= 0)
                break;
    }
    return now.count == 0;
}

/* Calls with the argument as it now is, and starts afresh if that may have changed a handle. */
static void try_spoilt(int i, const char *how, bool must_refuse)
{
    const public_call *function = now.function;
    const int32_t status = call();
    ck_assert_msg(status != DOSI_OK || !must_refuse || function->result == GIVES_NOTHING,
                  "%s accepts %s for `%s`", function->name, how, function->parameters[i].name);
    ck_assert_msg(status == DOSI_OK || function->result != GIVES_STATUS || dosi_last_error()[0],
                  "%s has no message for %s in `%s`", function->name, how,
                  function->parameters[i].name);
    if (status == DOSI_OK && function->result == GIVES_STATUS)
        specimens_discard();
    make_valid();
}

static void try_integer(int i, int64_t value, bool must_refuse)
{
    char how[32];
    snprintf(how, sizeof how, "%lld", (long long)value);
    now.arguments[i].integer = value;
    try_spoilt(i, how, must_refuse);
}

static void try_real(int i, double value, bool must_refuse)
{
    char how[32];
    snprintf(how, sizeof how, "%g", value);
    const bool is_array = now.function->parameters[i].role == REALS;
    *(is_array ? now.arrays[i].reals : &now.arguments[i].real) = value;
    try_spoilt(i, how, must_refuse);
}

static void spoil(int i)
{
    const public_call *function = now.function;
    const parameter_role role = function->parameters[i].role;
    if (role == REAL || role == REALS) {
        try_real(i, NAN, !function->allows_nan);
        const double extremes[] = {INFINITY, -INFINITY, 1e300, -1e300, 1e-300, 0};
        for (int k = 0; k < COUNT(extremes); k++)
            try_real(i, extremes[k], false);
    }
    if (role == LENGTH) {
        /* There the length says how many to choose. */
        const bool is_free = strcmp(function->name, "dosi_spectra_choose_wavelengths") == 0;
        try_integer(i, now.lengths[i] + 1, !is_free);
        try_integer(i, now.lengths[i] - 1, !is_free);
        try_integer(i, INT64_MAX, true);
    }
    if (role == LENGTH || role == ITEM_COUNT || role == INTEGER)
        try_integer(i, -2, role != INTEGER);
    if (role == INTEGER)
        try_integer(i, INT32_MAX, false);
    const bool is_pointer = role < REAL || (role == FUNCTION && now.arguments[i].function);
    if (is_pointer) {
        now.arguments[i] = (argument){0};
        const bool is_subject = i == 0 && role == HANDLE;
        try_spoilt(i, "NULL", is_subject || (!function->allows_null && now.count > 1));
    }
}

static bool ends_with(const char *name, const char *ending)
{
    const char *last = strrchr(name, '_');
    return last && strcmp(last, ending) == 0;
}

LOOP_TEST(bad_arguments_are_refused, public_call_count)
{
    const public_call *function = now.function = &public_calls[_i];
    if (ends_with(function->name, "_free")) {
        function->call(&(argument){0});
        return;
    }
    if (ends_with(function->name, "_snirf") && !dosi_has_capability("snirf"))
        return;
    if (ends_with(function->name, "_nifti") && !dosi_has_capability("nifti"))
        return;
    for (now.count = 0; function->parameters[now.count].name;)
        now.count++;
    make_valid();
    if (function->result == GIVES_STATUS) {
        const bool found = find_lengths();
        ck_assert_msg(found, "%s needs valid arguments in list_calls.py: %s", function->name,
                      dosi_last_error());
        specimens_discard();
        make_valid();
    } else {
        call();
    }
    for (int i = 0; i < now.count; i++)
        spoil(i);
    specimens_discard();
}
END_TEST
