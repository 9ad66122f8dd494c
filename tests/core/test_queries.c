/* Small questions that a caller asks before the work. */
#include "support/support.h"

#include <dosi/dosi.h>

TEST(the_version_number_is_that_of_the_headers)
{
    ck_assert_int_eq(dosi_version_number(),
                     10000 * DOSI_VERSION_MAJOR + 100 * DOSI_VERSION_MINOR + DOSI_VERSION_PATCH);
}

TEST(snirf_is_known_by_its_signature_and_not_its_name)
{
    ck_assert_int_eq(dosi_file_is_snirf(scratch_file("a.csv", "\x89HDF\r\n\x1a\nmore")), 1);
    ck_assert_int_eq(dosi_file_is_snirf(scratch_file("b.snirf", "source,detector\n")), 0);
    ck_assert_int_eq(dosi_file_is_snirf(scratch_file("c.snirf", "\x89HDF")), 0);
    ck_assert_int_eq(dosi_file_is_snirf(scratch_path("absent.snirf")), 0);
}

TEST(a_chromophore_is_found_at_the_place_where_it_was_added)
{
    dosi_spectra *spectra = NULL;
    OK(dosi_spectra_create(&spectra));
    OK(dosi_spectra_add_builtin(spectra, "water"));
    OK(dosi_spectra_add_builtin(spectra, "HbO"));
    ck_assert_int_eq(dosi_spectra_find(spectra, "water"), 0);
    ck_assert_int_eq(dosi_spectra_find(spectra, "HbO"), 1);
    ck_assert_int_eq(dosi_spectra_find(spectra, "HbR"), -1);
    dosi_spectra_free(spectra);
}
