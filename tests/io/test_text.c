#include "support/support.h"

#include "io/text.h"

#define BYTES(literal)                                                                             \
    {                                                                                              \
        literal, &(literal)[sizeof(literal) - 1]                                                   \
    }

TEST(every_encoding_and_line_end_gives_the_same_text)
{
    const dsi_span files[] = {BYTES("1 \xC2\xB5\n\xE2\x82\xAC"),
                              BYTES("\xEF\xBB\xBF"
                                    "1\xC2\xA0\xC2\xB5\r\n\xE2\x82\xAC\x1A"),
                              BYTES("\xFF\xFE"
                                    "1\0 \0\xB5\0\r\0\n\0\xAC\x20"),
                              BYTES("\xFE\xFF\0"
                                    "1\0 \0\xB5\0\r\x20\xAC"),
                              BYTES("1\0 \0\xB5\0\n\0\xAC\x20"),
                              BYTES("\xFF\xFE\0\0"
                                    "1\0\0\0 \0\0\0\xB5\0\0\0\n\0\0\0\xAC\x20\0\0"),
                              BYTES("1 \xB5\r\x80")};
    dsi_pool pool = {0};
    capture_log();
    for (int i = 0; i < COUNT(files); i++) {
        dsi_scanner text;
        ck_assert(!logged("Windows-1252"));
        OK(dsi_text_open(&pool, &(dsi_file){"f", files[i]}, &text));
        ck_assert_str_eq(DSI_SHOW(text.rest), "1 \xC2\xB5 \xE2\x82\xAC");
        ck_assert_int_eq(text.rest.begin[4], '\n');
    }
    ck_assert(logged("Windows-1252"));
    dsi_scanner text;
    OK(dsi_text_open(&pool, &(dsi_file){"f", BYTES("\xFF\xFE\x3D\xD8\x00\xDE")}, &text));
    ck_assert(dsi_span_is(text.rest, "\xF0\x9F\x98\x80"));
    dsi_pool_free(&pool);
}

TEST(what_is_not_text_is_named)
{
    dsi_pool pool = {0};
    dsi_scanner text;
    FAILS(dsi_text_open(&pool, &(dsi_file){"f", BYTES("PK\3\4")}, &text), DOSI_ERROR_FORMAT,
          "workbook");
    FAILS(dsi_text_open(&pool, &(dsi_file){"f", BYTES("1,2\0,3")}, &text), DOSI_ERROR_FORMAT,
          "binary");
    FAILS(dsi_text_open(&pool, &(dsi_file){"f", BYTES("\xFF\xFEx\0y")}, &text), DOSI_ERROR_FORMAT,
          "damaged");
    dsi_pool_free(&pool);
}

TEST(messages_name_the_line_and_what_was_found)
{
    dsi_scanner text = {"f", BYTES("# head\n\n 1 2#3\nEnd 1,5\n7\n"), .line = 1, .comment = '#'},
                line;
    double value = 0;
    int64_t integer = 0;
    ck_assert_int_eq(dsi_count_lines(text), 3);
    ck_assert_int_eq(dsi_count_tokens(text), 5);
    ck_assert(dsi_scan_line(&text, &line));
    OK(dsi_scan_number(&line, "x", &value));
    FAILS(dsi_scan_integer(&line, "y", 5, 9, &integer), DOSI_ERROR_FORMAT,
          "f, line 3: y is 2, out of the range 5 to 9");
    FAILS(dsi_scan_number(&line, "z", &value), DOSI_ERROR_FORMAT,
          "line 3: expected z, but the line ends");
    ck_assert(!dsi_scan_word(&text, "en") && dsi_scan_word(&text, "END"));
    FAILS(dsi_scan_number(&text, "x", &value), DOSI_ERROR_FORMAT,
          "line 4: expected x, but found '1,5' (numbers here take no commas)");
    FAILS(dsi_scan_check_count(&text, "rows", 2, 2), DOSI_ERROR_FORMAT, "2 rows cannot fit");
    OK(dsi_scan_number(&text, "x", &value));
    FAILS(dsi_scan_number(&text, "x", &value), DOSI_ERROR_FORMAT,
          "line 5: expected x, but the file ends");
}
