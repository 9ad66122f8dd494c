/* Every public function, in a table that list_calls.py makes from the headers. */
#ifndef TESTS_GUEST_CALLS_H
#define TESTS_GUEST_CALLS_H

#include <stdbool.h>
#include <stdint.h>

enum {
    MAX_PARAMETERS = 12
};

typedef enum {
    HANDLE,
    NEW_HANDLE,
    TEXT,
    INPUT_FILE,
    OUTPUT_FILE,
    REALS,
    INTEGERS,
    LONG_INTEGERS,
    OUTPUT,
    REAL,
    INTEGER,
    ITEM_COUNT,
    LENGTH,
    FUNCTION
} parameter_role;

typedef struct {
    const char *name;
    parameter_role role;
    const char *value; /* a handle's type, a text, a file's name, or numbers that repeat */
} parameter;

typedef union {
    void *pointer;
    double real;
    int64_t integer;
    void (*function)(void);
} argument;

typedef enum {
    GIVES_STATUS,
    GIVES_NOTHING,
    GIVES_VALUE
} result_kind;

typedef struct {
    const char *name;
    /* The status; for a plain value, 1 if it is not positive, NaN or NULL. */
    int32_t (*call)(const argument *arguments);
    result_kind result;
    bool allows_null, allows_nan; /* somewhere, as its documentation speaks of them */
    parameter parameters[MAX_PARAMETERS + 1];
} public_call;

extern const public_call public_calls[];
extern const int public_call_count;

#endif
