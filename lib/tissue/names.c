#include "tissue/names.h"

#include <string.h>

static int lower(char letter)
{
    return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

static bool spells(const char *name, const char *word, size_t length)
{
    for (size_t i = 0; i < length; i++)
        if (lower(name[i]) != lower(word[i]))
            return false;
    return name[length] == '\0';
}

bool dsi_same_name(const char *a, const char *b)
{
    return spells(a, b, strlen(b));
}

bool dsi_name_in(const char *name, const char *list)
{
    for (;;) {
        const size_t length = strcspn(list, "|");
        if (spells(name, list, length))
            return true;
        if (!list[length])
            return false;
        list += length + 1;
    }
}

/* The bytes in the printable UTF-8 character at `text`, or 0 if there is none. */
static int character_size(const unsigned char *text)
{
    static const uint32_t least[] = {0, 0, 0xa0, 0x800, 0x10000};
    if (text[0] < 0xc0 || text[0] > 0xf4)
        return text[0] >= ' ' && text[0] < 0x7f;
    const int size = 2 + (text[0] >= 0xe0) + (text[0] >= 0xf0);
    uint32_t code = text[0] & (0x7fU >> size);
    for (int i = 1; i < size; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3fU);
    }
    const bool reserved = (code >= 0xd800 && code < 0xe000) || code == 0xfffe || code == 0xffff;
    return code >= least[size] && code <= 0x10ffff && !reserved ? size : 0;
}

dosi_status dsi_check_label(const char *what, const char *text)
{
    if (!text)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s is NULL", what);
    if (strlen(text) >= DSI_NAME_SIZE)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s is longer than %d bytes", what, DSI_NAME_SIZE - 1);
    for (int at = 0, size; text[at]; at += size) {
        size = character_size((const unsigned char *)text + at);
        if (size == 0)
            return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s is not printable UTF-8 text after '%.*s'",
                            what, at, text);
    }
    return DOSI_OK;
}

dosi_status dsi_check_name(const char *name)
{
    DSI_TRY(dsi_check_label("the name", name));
    if (!name[0] || name[0] == ' ' || name[strlen(name) - 1] == ' ')
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the name '%s' is empty or has a space at one end",
                        name);
    if (dsi_name_in(name, "element|x|y|z|size|wavelength"))
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the name '%s' is taken by a column of the files",
                        name);
    return DOSI_OK;
}

dosi_status dsi_set_unit(dsi_pool *pool, char **held, const char *unit)
{
    DSI_TRY(dsi_check_label("the unit", unit));
    char *copy = dsi_pool_string(pool, unit);
    DSI_TRY(dsi_pool_check(pool));
    dsi_pool_release(pool, *held);
    *held = copy;
    return DOSI_OK;
}
