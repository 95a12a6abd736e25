/* Splits text into rows of fields, whichever separator it uses. */
#ifndef STRESS_ROWS_H
#define STRESS_ROWS_H

#include <stdbool.h>
#include <stddef.h>

struct row {
    size_t line;
    size_t first_field, field_count;
};

/* Has no blank rows and no comments. The caller frees `rows` and `fields`. */
struct table {
    const char *path; /* for messages */
    struct row *rows;
    size_t row_count;
    const char **fields;
    size_t field_count;
    char separator; /* a space stands for any run of blanks */
};

/* The fields, trimmed and unquoted, point into `text`, which this changes. */
struct table split_rows(char *text, const char *path);

/* "" past the end of the row. */
const char *field_at(const struct table *table, size_t row, size_t column);

/* Digits, with any sign, decimal mark or exponent. */
bool is_number(const char *field);

/* Begins with a value such as #N/A, which is not a comment. */
bool is_spreadsheet_error(const char *text);

#endif
