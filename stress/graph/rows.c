#include "graph/rows.h"

#include <cli.h>
#include <string.h>

enum { SAMPLE_LINES = 200 };

static bool at_line_end(const char *at)
{
    return *at == '\0' || *at == '\n' || *at == '\r';
}

static char *next_line(char *at)
{
    at += strcspn(at, "\r\n");
    return at + (at[0] == '\r' && at[1] == '\n' ? 2 : at[0] != '\0');
}

/* The length of the blank at `at`, or zero. Pasted text brings no-break and zero-width spaces, and
 * joined files bring byte-order marks. */
static size_t blank_length(const char *at, char separator)
{
    static const char *const wide[] = {"\xc2\xa0", "\xe2\x80\x8b", "\xe2\x80\xaf", "\xef\xbb\xbf"};
    if (*at == ' ' || (*at == '\t' && separator != '\t'))
        return 1;
    for (size_t i = 0; (*at & 0x80) && i < sizeof wide / sizeof *wide; i++)
        if (strncmp(at, wide[i], strlen(wide[i])) == 0)
            return strlen(wide[i]);
    return 0;
}

static char *skip_blanks(char *at, char separator)
{
    for (size_t length; (length = blank_length(at, separator));)
        at += length;
    return at;
}

bool is_spreadsheet_error(const char *text)
{
    static const char *const errors[] = {"#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!"};
    for (size_t i = 0; *text == '#' && i < sizeof errors / sizeof *errors; i++)
        if (strncmp(text, errors[i], strlen(errors[i])) == 0)
            return true;
    return false;
}

static bool starts_comment(const char *at)
{
    return (*at == '#' && !is_spreadsheet_error(at)) || *at == '%' ||
           (at[0] == '/' && at[1] == '/');
}

/* Spreadsheets name their separator in a line such as "sep=;". */
static bool declares_separator(const char *line)
{
    return strncmp(line, "sep=", 4) == 0 && !at_line_end(line + 4);
}

static bool has_no_data(char *line)
{
    line = skip_blanks(line, ' ');
    return at_line_end(line) || starts_comment(line) || declares_separator(line);
}

static size_t number_length(const char *at)
{
    size_t sign = *at == '-' || *at == '+';
    return at[sign] >= '0' && at[sign] <= '9' ? strspn(at, "0123456789.,eE+-") : 0;
}

bool is_number(const char *field)
{
    const char *end = field + number_length(field);
    /* Blanks may separate groups of digits. */
    for (size_t gap; end > field && (gap = blank_length(end, '\t')) && number_length(end + gap);)
        end += gap + number_length(end + gap);
    return end > field && *end == '\0';
}

/* As in "1 2 0,5", where the comma is a decimal mark. */
static bool starts_with_two_numbers(char *line)
{
    char *first = skip_blanks(line, ' '), *gap = first + strspn(first, "0123456789");
    char *second = skip_blanks(gap, '\t');
    return gap > first && second > gap && number_length(second) > 0;
}

static bool has_unquoted(const char *line, char wanted)
{
    for (bool quoted = false; !at_line_end(line); line++) {
        quoted ^= *line == '"';
        if (!quoted && *line == wanted)
            return true;
        if (!quoted && line[0] == ' ' && line[1] == '#')
            break;
    }
    return false;
}

/* The one that most lines have. A comma comes late, as it may also be a decimal mark. */
static char detect_separator(char *text)
{
    static const char candidates[] = "\t;,|";
    size_t votes[sizeof candidates] = {0}, lines = 0, best = 0;
    if (declares_separator(text))
        return text[4];
    for (char *line = text; *line && lines < SAMPLE_LINES; line = next_line(line)) {
        if (has_no_data(line))
            continue;
        lines++;
        for (size_t i = 0; candidates[i]; i++)
            votes[i] += has_unquoted(skip_blanks(line, ' '), candidates[i]) &&
                        !(candidates[i] == ',' && starts_with_two_numbers(line));
    }
    for (size_t i = 1; candidates[i]; i++)
        if (votes[i] > votes[best])
            best = i;
    return (char)(2 * votes[best] >= lines ? candidates[best] : ' ');
}

struct scanner {
    struct table table;
    char *at;
    size_t line;
    char separator; /* of this row */
};

static bool at_row_end(struct scanner *scanner)
{
    char *after = skip_blanks(scanner->at, scanner->separator);
    return at_line_end(after) || (after > scanner->at && after[0] == '#' && after[1] == ' ');
}

static bool at_field_end(struct scanner *scanner)
{
    if (scanner->separator == ' ')
        return at_line_end(scanner->at) || blank_length(scanner->at, ' ');
    return *skip_blanks(scanner->at, scanner->separator) == scanner->separator ||
           at_row_end(scanner);
}

/* Unquotes in place, and returns the end of the result. */
static char *scan_quoted(struct scanner *scanner)
{
    size_t first_line = scanner->line;
    char *out = scanner->at, *at = out + 1;
    for (; *at != '"' || *++at == '"'; *out++ = *at++) {
        if (*at == '\0')
            give_up("%s:%zu: a quotation mark is never closed", scanner->table.path, first_line);
        scanner->line += *at == '\n';
    }
    scanner->at = at;
    if (!at_field_end(scanner))
        give_up("%s:%zu: text follows a closing quotation mark", scanner->table.path, first_line);
    return out;
}

static char *scan_bare(struct scanner *scanner)
{
    while (!at_field_end(scanner))
        scanner->at++;
    return scanner->at;
}

/* Arrays double whenever their length reaches a power of two. */
static void *with_room(void *array, size_t length, size_t size)
{
    return length & (length - 1) ? array : resize(array, 2 * length, size);
}

/* Says whether the row has more fields. If not, moves to the next line. */
static bool scan_field(struct scanner *scanner)
{
    struct table *table = &scanner->table;
    char *field = scanner->at = skip_blanks(scanner->at, scanner->separator);
    char *end = *field == '"' ? scan_quoted(scanner) : scan_bare(scanner);
    bool more = !at_row_end(scanner);
    if (more)
        scanner->at = skip_blanks(scanner->at, scanner->separator) + (scanner->separator != ' ');
    else
        scanner->at = next_line(scanner->at);
    *end = '\0';
    table->fields = with_room(table->fields, table->field_count, sizeof *table->fields);
    table->fields[table->field_count++] = field;
    return more;
}

static void scan_row(struct scanner *scanner)
{
    struct table *table = &scanner->table;
    struct row row = {.line = scanner->line, .first_field = table->field_count};
    /* Files edited by hand mix tabs and spaces. */
    scanner->separator = table->separator;
    if (table->separator == '\t' && starts_with_two_numbers(scanner->at) &&
        !has_unquoted(scanner->at, '\t'))
        scanner->separator = ' ';
    while (scan_field(scanner))
        continue;
    while (table->field_count > row.first_field && !*table->fields[table->field_count - 1])
        table->field_count--;
    row.field_count = table->field_count - row.first_field;
    /* A spreadsheet puts quotation marks round a comment that has a separator in it. */
    if (row.field_count == 0 || (row.field_count == 1 && *table->fields[row.first_field] == '#'))
        return;
    table->rows = with_room(table->rows, table->row_count, sizeof *table->rows);
    table->rows[table->row_count++] = row;
}

struct table split_rows(char *text, const char *path)
{
    struct scanner scanner = {.table = {.path = path, .separator = detect_separator(text)},
                              .at = text};
    while (*scanner.at) {
        scanner.line++;
        if (has_no_data(scanner.at))
            scanner.at = next_line(scanner.at);
        else
            scan_row(&scanner);
    }
    return scanner.table;
}

const char *field_at(const struct table *table, size_t row, size_t column)
{
    const struct row *at = &table->rows[row];
    return column < at->field_count ? table->fields[at->first_field + column] : "";
}
