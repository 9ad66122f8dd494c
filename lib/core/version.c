#include <dosi/core.h>

#include <string.h>

#define TEXT(number) #number
#define VERSION_TEXT(major, minor, patch) TEXT(major) "." TEXT(minor) "." TEXT(patch)

const char *dosi_version_string(void)
{
    return VERSION_TEXT(DOSI_VERSION_MAJOR, DOSI_VERSION_MINOR, DOSI_VERSION_PATCH);
}

int32_t dosi_version_number(void)
{
    return 10000 * DOSI_VERSION_MAJOR + 100 * DOSI_VERSION_MINOR + DOSI_VERSION_PATCH;
}

int32_t dosi_has_capability(const char *name)
{
    static const char *const capabilities[] = {
#ifdef DSI_HAVE_HDF5
        "snirf",
#endif
#ifdef DSI_HAVE_ZLIB
        "zlib",
#endif
#ifdef DSI_HAVE_NIFTI
        "nifti",
#endif
#ifdef DSI_HAVE_MATIO
        "matlab",
#endif
        NULL};
    for (int i = 0; name && capabilities[i]; i++)
        if (strcmp(name, capabilities[i]) == 0)
            return 1;
    return 0;
}
