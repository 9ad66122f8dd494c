/* Units as files spell them. */
#ifndef DSI_IO_UNITS_H
#define DSI_IO_UNITS_H

#include "io/span.h"

typedef enum {
    DSI_PLAIN,          /* a count or a label */
    DSI_LENGTH,         /* to mm */
    DSI_WAVELENGTH,     /* to nm */
    DSI_COEFFICIENT,    /* to 1/mm */
    DSI_ANGLE,          /* to degrees */
    DSI_TIME,           /* to s */
    DSI_FREQUENCY,      /* to MHz */
    DSI_FLIGHT,         /* a time of flight, to ns */
    DSI_FLIGHT_SQUARED, /* to ns^2 */
    DSI_SIGNAL,         /* any linear unit, left as it is */
    DSI_ABSORPTION,     /* to 1/mm, perhaps per some amount */
    DSI_AMOUNT          /* a concentration or a fraction, left as it is */
} dsi_quantity;

typedef struct {
    double factor;      /* to the library's unit */
    const char *amount; /* the unit of amount in it, such as "uM", or "" */
} dsi_unit;

/* False unless `text` is a unit of that quantity. */
bool dsi_parse_unit(dsi_span text, dsi_quantity quantity, dsi_unit *unit);

/* True if some word of `text` is a unit of length or of amount. */
bool dsi_mentions_unit(dsi_span text);

/* Some units of a quantity, for a message. */
const char *dsi_unit_examples(dsi_quantity quantity);

#endif
